// Practice: the score that follows the pianist, or at #practice/<take> the report on a take.

import { daemon } from "../daemon.js";
import { byId, html, offer, reveal, write } from "../dom.js";
import { Curves } from "../parts/curves.js";
import { attempt, complain, onPress, showWarnings } from "../parts/notices.js";
import { Picker } from "../parts/picker.js";
import { Sheet } from "../parts/sheet.js";
import { router } from "../router.js";
import { barRange, line, pitchName, takeTitle } from "../words.js";
import { legend, showReport } from "./report.js";
import { learnPresets, styleGroups } from "./style-choice.js";

let sheet;
let curves;
let showing; // what tells this session or report from any other
let session = null; // {verdicts: id to verdict or null, extras: ids beside them, latest: event}, as heard by this page

/** Returns its score picker. */
export function startPractice() {
  const picker = new Picker(byId("practice-picker"), "practice");
  sheet = new Sheet(byId("practice-sheet"));
  curves = new Curves(byId("practice-curves"));
  byId("legend").append(...legend(), html("li", { id: "legend-own", class: "own" }, "jpd"));
  byId("accompany").onchange = offerDuet;

  daemon.watch(
    (status) => status.practice,
    ({ practice }) => {
      session = practice && { verdicts: new Map(), extras: [], latest: null };
      show();
    },
  );
  router.on("change", show);
  daemon.on("event/practice", hear);
  sheet.on("drawn", catchUp);

  byId("practice-form").onsubmit = (event) => {
    event.preventDefault();
    attempt(byId("practice-start"), async () => {
      await picker.send("practice/start", duet());
      router.go("practice");
      byId("practice-sheet").focus(); // for a page-turning pedal, which sends keys
    });
  };
  onPress("practice-stop", async () => router.go("practice", (await daemon.request("practice/stop")).take));
  return picker;
}

async function offerDuet() {
  reveal({ duet: byId("accompany").value });
  await learnPresets();
  offer(byId("duet-style"), { "": [["", "Default"]], ...styleGroups() });
}

function duet() {
  const accompany = byId("accompany").value;
  if (!accompany) return {};
  return {
    accompany,
    style: byId("duet-style").value || null,
    tempo: byId("duet-tempo").valueAsNumber || null,
    wait: byId("duet-wait").checked,
    loop: barRange(byId("duet-from").value, byId("duet-to").value),
  };
}

function show() {
  if (!daemon.status || router.view !== "practice") return;
  const [{ practice }, { take }] = [daemon.status, router];
  const key = take ?? JSON.stringify(practice);
  if (key === showing) return;
  showing = key;
  const following = practice && !take;
  curves.clear();
  reveal({ "practice-header": following, "practice-sheet": following, "practice-stop": following, legend: following });
  reveal({ "practice-empty": !following && !take, "practice-side": !following, report: false });
  showWarnings("practice-warnings", following ? practice.warnings : []);
  reveal({ "legend-own": practice?.accompany });
  if (take) loadReport(take);
  else if (practice) {
    const { title, accompany, loop } = practice;
    const begin = loop ? `Bars ${loop.join(" to ")}, round and round.` : "Begin at any bar.";
    write({ "practice-title": title, "practice-detail": accompany ? `jpd plays the ${accompany} hand. ${begin}` : begin });
    sheet.show({ what: "practice" });
    sheet.markBar(practice.bar_index);
  }
}

async function loadReport(id) {
  try {
    const take = await daemon.request("take/get", { take: id });
    if (showing !== id) return;
    if (!take.report) throw new Error("that take was not practice, so it has no report");
    write({ "practice-title": take.report.title || "Practice", "practice-detail": takeTitle(take) });
    reveal({ "practice-header": true, "practice-sheet": true, report: true });
    sheet.show({ what: "report", take: id });
    showReport(take.report, sheet, curves);
  } catch (error) {
    complain(error.message);
    if (showing === id && router.view === "practice") router.go("practice", null, { replace: true });
  }
}

const isFollowing = () => session && showing === JSON.stringify(daemon.status.practice);

function hear(event) {
  if (!session) return;
  const changes = [
    ...event.withdrawn.map((id) => [id, null]),
    ...event.notes.filter(({ id }) => id).map(({ id, verdict }) => [id, verdict]),
  ];
  const extra = !event.lost && event.id && event.notes.some(({ verdict }) => verdict === "extra");
  for (const [id, verdict] of changes) session.verdicts.set(id, verdict);
  if (extra) session.extras.push(event.id);
  session.latest = event;
  if (!isFollowing()) return;
  for (const [id, verdict] of changes) sheet.markNote(id, verdict);
  if (extra) sheet.markExtra(event.id);
  showPlace(event);
}

/** A new drawing has no colours. The daemon knows those from before this page opened, and the page any since it asked. */
function catchUp({ verdicts, latest, own }) {
  if (!isFollowing()) return;
  for (const id of own) sheet.markNote(id, "own");
  for (const [id, verdict] of [...Object.entries(verdicts), ...session.verdicts]) sheet.markNote(id, verdict);
  for (const id of session.extras) sheet.markExtra(id);
  if ((session.latest ??= latest)) showPlace(session.latest);
}

function showPlace({ bar, bar_index: index, lost, notes }) {
  sheet.markBar(lost ? null : index);
  write({ "practice-detail": lost ? "Finding your place…" : line(`Bar ${bar}`, remark(notes)) });
}

function remark(notes) {
  const { verdict, pitch, played } = notes.findLast((note) => note.verdict !== "correct") ?? {};
  if (verdict === "wrong") return `${pitchName(played)} instead of ${pitchName(pitch)}`;
  if (verdict === "missed") return `missed ${pitchName(pitch)}`;
  return verdict === "extra" && `an extra ${pitchName(played)}`;
}
