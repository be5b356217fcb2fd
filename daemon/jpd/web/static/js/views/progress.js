// Progress: the calendar, and at #progress/<score> a piece's takes over time.

import { daemon } from "../daemon.js";
import { byId, html, offer, reveal, svg, write } from "../dom.js";
import { drawCalendar } from "../parts/calendar.js";
import { attempt } from "../parts/notices.js";
import { router } from "../router.js";
import { coalesced } from "../signals.js";
import { count, day, lasting, line, timeOfDay } from "../words.js";

const PLOTS = [
  { name: "tempo", label: "Tempo", least: 10, value: ({ tempo }) => tempo },
  { name: "mistakes", label: "Mistakes in 100 notes", least: 2, value: ({ accuracy }) => accuracy == null ? null : 100 - accuracy },
];
const NO_SCORES = "Put your scores in the data folder’s scores/, and jpd names each take for its piece and follows it here.";

export function startProgress() {
  const reload = coalesced(async () => {
    if (router.view !== "progress" || !daemon.connected) return;
    try {
      await loadCalendar();
      if (await loadHistory()) reload();
    } catch (error) {
      reveal({ history: false });
      write({ "history-remark": error.message });
    }
  }, 0.3);
  router.on("change", reload);
  addEventListener("resize", reload);
  for (const news of ["connected", "event/library"]) daemon.on(news, reload);
  daemon.watch((status) => status.last_take, reload);
  byId("history-score").onchange = ({ target }) => router.go("progress", encodeURIComponent(target.value));
}

async function loadCalendar() {
  const minutes = drawCalendar(byId("calendar"), (await daemon.request("take/calendar")).days);
  const total = minutes.reduce((sum, each) => sum + each, 0);
  const time = total >= 120 ? count(Math.round(total / 60), "hour") : lasting(60 * total);
  write({ "calendar-total": total ? `${time}, on ${count(minutes.length, "day")}` : "Nothing has been played yet." });
}

/** Returns how many takes are still being compared with the score. */
async function loadHistory() {
  const [{ scores }, { takes: recent }] = await Promise.all([daemon.request("score/list"), daemon.request("take/list")]);
  const score = router.take ? decodeURIComponent(router.take) : (recent.find((take) => take.score)?.score ?? scores[0]);
  offer(byId("history-score"), { "": scores.map((name) => [name, name]) }, score);
  byId("history-score").parentElement.hidden = !scores.length;
  if (!score) return write({ "history-remark": NO_SCORES });

  const { title, takes, bars, pending } = await daemon.request("score/history", { score });
  const remark = line(count(takes.length, "take"), pending && `${pending} still being compared with the score`);
  write({ "history-title": title, "history-remark": takes.length ? remark : "No take of this piece yet." });
  reveal({ history: takes.length });
  byId("history-plots").replaceChildren(...PLOTS.map((kind) => plot(kind, takes)));
  byId("history-bars").replaceChildren(...bars.map((bar) => barRow(bar, score)));
  return pending;
}

/** A dot for each take, in their order, which opens it. */
function plot({ name, label, least, value }, all) {
  const takes = all.filter((take) => value(take) != null);
  if (!takes.length) return "";
  const values = takes.map(value);
  const low = name === "mistakes" ? 0 : Math.floor(Math.min(...values) - least / 2);
  const high = Math.ceil(Math.max(...values, low + least));
  const x = (index) => `${takes.length > 1 ? 10 + (88 * index) / (takes.length - 1) : 54}%`;
  const y = (level) => 106 - (98 * (level - low)) / (high - low);
  const scale = [low, high].flatMap((level) => [
    svg("line", { x1: 30, x2: "100%", y1: y(level), y2: y(level) }),
    svg("text", { y: y(level) + 4 }, String(level)),
  ]);
  const trend = values.slice(1).map((level, at) => svg("line", { class: "trend", x1: x(at), y1: y(values[at]), x2: x(at + 1), y2: y(level) }));
  const dots = takes.map(({ take, started }, at) => {
    const title = svg("title", {}, `${day(started)}, ${timeOfDay(started)}: ${Math.round(10 * values[at]) / 10}`);
    return svg("a", { href: `#takes/${take}` }, title, svg("circle", { cx: x(at), cy: y(values[at]), r: 4 }));
  });
  const ends = [
    svg("text", { x: 30, y: 127 }, day(takes[0].started)),
    svg("text", { x: "100%", y: 127, "text-anchor": "end" }, day(takes.at(-1).started)),
  ];
  return html("div", { class: `plot ${name}` }, html("h3", {}, label), svg("svg", {}, scale, trend, dots, ends));
}

function barRow({ bar, bar_index, played, wrong }, score) {
  const practise = () => daemon.request("practice/start", { score, bar_index }).then(() => router.go("practice"));
  const words = [html("span", {}, `Practise bar ${bar}`), html("span", { class: "muted" }, `wrong in ${wrong} of ${played}`)];
  const button = html("button", { class: "plain", click: () => attempt(button, practise) }, words);
  return html("li", {}, button);
}
