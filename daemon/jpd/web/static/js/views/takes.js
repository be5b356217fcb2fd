// Takes: the list, by day, and searching it.

import { daemon } from "../daemon.js";
import { byId, html, icon, refill, reveal, svg } from "../dom.js";
import { downloadExport } from "../files.js";
import { onPress } from "../parts/notices.js";
import { router } from "../router.js";
import { coalesced } from "../signals.js";
import { clock, day, lasting, line, timeOfDay } from "../words.js";
import { startDeleted } from "./deleted.js";
import { find, isFinding, startFinding } from "./finding.js";
import { showTake, startTake } from "./take.js";

const PAGE = 50;
const MOST_AT_ONCE = 1000;

let takes = null; // until the list has come
let fault = null;
let remark = null;

const selection = () => ({
  search: byId("takes-search").value.trim() || null,
  starred: byId("takes-starred").ariaPressed === "true" || null,
});

export function startTakes() {
  startTake();
  const reload = coalesced(load, 0.1);
  startFinding(reload);
  startDeleted();
  router.on("change", () => {
    if (takes) show();
    reload();
  });
  daemon.on("connected", reload);
  daemon.on("event/take", ({ take, state }) => {
    if (state === "deleted" && router.view === "takes" && router.take === take)
      router.go("takes", null, { replace: true });
    else if (state !== "started") reload();
  });
  daemon.on("event/library", reload);
  byId("takes-day").onchange = byId("takes-search").oninput = reload;
  byId("takes-starred").onclick = () => {
    byId("takes-starred").ariaPressed = !selection().starred;
    reload();
  };
  onPress("takes-export", () => {
    const listed = isFinding() || byId("takes-day").value;
    return downloadExport("Takes", "take/export", listed ? { takes: takes.map(({ take }) => take) } : selection());
  });
  onPress("takes-older", async () => {
    takes = [...takes, ...(await fetchTakes(PAGE, takes.at(-1).take))];
    show();
  });
}

async function load() {
  if (router.view !== "takes" || !daemon.connected) return;
  try {
    if (isFinding()) {
      ({ found: takes, remark } = await find());
      reveal({ "takes-older": false });
    } else {
      takes = await fetchTakes(Math.min(Math.max(takes?.length ?? 0, PAGE), MOST_AT_ONCE - 1), endOfChosenDay());
      remark = null;
    }
    fault = null;
  } catch (error) {
    takes ??= [];
    fault = error.message;
  }
  show();
}

async function fetchTakes(limit, before) {
  const { takes: found } = await daemon.request("take/list", { ...selection(), limit: limit + 1, before });
  reveal({ "takes-older": found.length > limit });
  return found.slice(0, limit);
}

/** As a take's id, which begins with its date and time in UTC. */
function endOfChosenDay() {
  const end = new Date(`${byId("takes-day").value}T23:59:59`);
  return Number.isNaN(end.getTime())
    ? undefined
    : `${end.toISOString().slice(0, 19).replace(/[-:]/g, "").replace("T", "-")}-z`;
}

function show() {
  if (router.view !== "takes") return;
  const chosen = router.take ?? takes[0]?.take;
  const rows = takes.flatMap((take, index) => {
    const heading = day(take.started);
    return index && heading === day(takes[index - 1].started)
      ? row(take, chosen)
      : [html("h3", {}, heading), row(take, chosen)];
  });
  const searching = isFinding() || [byId("takes-day").value, ...Object.values(selection())].some(Boolean);
  if (fault) rows.unshift(html("p", { class: "fault" }, fault));
  else if (searching && !takes.length) rows.push(html("p", { class: "muted" }, remark ?? "No take matches."));
  else if (!takes.length) rows.push(html("p", { class: "muted" }, "Nothing here yet."));
  reveal({ "takes-export": takes.length });
  refill(byId("take-list"), rows);
  byId("takes").classList.toggle("chosen", Boolean(router.take));
  showTake(
    chosen,
    takes.find(({ take }) => take === chosen),
    searching,
  );
}

function row(take, chosen) {
  const time = timeOfDay(take.started);
  const about = line(take.title && time, lasting(take.seconds), take.key, take.practised && "practice");
  return html(
    "a",
    { href: `#takes/${take.take}`, "data-key": take.take, "aria-current": take.take === chosen && "true" },
    roll(take.opening ?? []),
    html("strong", {}, take.starred && icon("star"), take.title ?? time),
    html("span", { class: "muted" }, take.place ? place(take.place) : about),
  );
}

const place = ({ bar, seconds }) => (bar == null ? `At ${clock(seconds)}` : `Bar ${bar}, at ${clock(seconds)}`);

/** Its first notes, each [onset, release, pitch]. */
function roll(notes) {
  const pitches = notes.map(([, , pitch]) => pitch);
  const [low, high] = [Math.min(...pitches, 60) - 3, Math.max(...pitches, 72) + 3];
  const seconds = (notes.at(-1)?.[0] ?? 0) + 0.5;
  const d = notes.map(([onset, release, pitch]) => `M${onset} ${high - pitch}H${Math.min(release, onset + 1, seconds)}`);
  const frame = { class: "roll", viewBox: `0 0 ${seconds} ${high - low}`, preserveAspectRatio: "none", "aria-hidden": "true" };
  return svg("svg", frame, svg("path", { d: d.join("") }));
}
