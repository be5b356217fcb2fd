// Takes: the list, by day.

import { daemon } from "../daemon.js";
import { byId, html, refill, reveal } from "../dom.js";
import { onPress } from "../parts/notices.js";
import { router } from "../router.js";
import { coalesced } from "../signals.js";
import { day, line, takeSize, timeOfDay } from "../words.js";
import { showTake, startTake } from "./take.js";

const PAGE = 50;
const MOST_AT_ONCE = 1000;

let takes = null; // until the list has come
let fault = null;

export function startTakes() {
  startTake();
  const reload = coalesced(load);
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
  byId("takes-day").onchange = reload;
  onPress("takes-older", async () => {
    takes = [...takes, ...(await fetchTakes(PAGE, takes.at(-1).take))];
    show();
  });
}

async function load() {
  if (router.view !== "takes" || !daemon.connected) return;
  try {
    takes = await fetchTakes(Math.min(Math.max(takes?.length ?? 0, PAGE), MOST_AT_ONCE - 1), endOfChosenDay());
    fault = null;
  } catch (error) {
    takes ??= [];
    fault = error.message;
  }
  show();
}

async function fetchTakes(limit, before) {
  const { takes: found } = await daemon.request("take/list", { limit: limit + 1, before });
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
  const searching = Boolean(byId("takes-day").value);
  if (fault) rows.unshift(html("p", { class: "fault" }, fault));
  else if (searching && !takes.length)
    rows.push(html("p", { class: "muted" }, "There is no take on or before that day."));
  refill(byId("take-list"), rows);
  byId("takes").classList.toggle("chosen", Boolean(router.take));
  byId("takes").classList.toggle("bare", !takes.length && !searching && !fault);
  showTake(
    chosen,
    takes.find(({ take }) => take === chosen),
    searching,
  );
}

function row(take, chosen) {
  const time = timeOfDay(take.started);
  return html(
    "a",
    { href: `#takes/${take.take}`, "data-key": take.take, "aria-current": take.take === chosen && "true" },
    html("strong", {}, take.title ?? time),
    html("span", { class: "muted" }, line(take.title && time, takeSize(take), take.practised && "practice")),
  );
}
