// Takes: one take, and what can be done with it.

import { daemon } from "../daemon.js";
import { byId, offer, reveal, write } from "../dom.js";
import { download, downloadExport, downloadMidi } from "../files.js";
import { Corrections } from "../parts/corrections.js";
import { ask, askToDelete, askToSaveStyle } from "../parts/dialogs.js";
import { onPress } from "../parts/notices.js";
import { Sheet } from "../parts/sheet.js";
import { router } from "../router.js";
import { day, line, takeSize, takeTitle, timeOfDay } from "../words.js";
import { askToRestyle, startRestyling } from "./restyle.js";

const ABOUT_TAKES =
  "Whatever you play is kept here, by day, with its score. A MIDI file or a recording that you drop in becomes a take too.";

let sheet;
let corrections;
let wanted; // the id of the take to show
let shown = null; // its row

const fetchTake = () => daemon.request("take/get", { take: shown.take });
const fileName = ({ title, started }) => title ?? `Take ${started.slice(0, 16).replace("T", " ").replace(":", ".")}`;

export function startTake() {
  sheet = new Sheet(byId("take-sheet"));
  corrections = new Corrections(sheet, byId("take-corrections"));
  const printout = new Sheet(byId("printout-sheet"));

  startRestyling();
  onPress("take-star", () => daemon.request("take/update", { take: shown.take, starred: !shown.starred }));
  onPress("take-rename", () => askForName(shown));
  onPress("take-keep", () => askForBars(shown));
  onPress("take-restyle", () => askToRestyle(shown.take));
  onPress("take-mistakes", async () => {
    const { take, score } = shown;
    await daemon.request("practice/report", { take, score });
    router.go("practice", take);
  });
  onPress("take-sound", () => downloadExport(fileName(shown), "sound/write", { take: shown.take }));
  daemon.on("event/take", ({ take, state }) => state === "updated" && take === shown?.take && showTake(take, null));
  onPress("take-listen", () => daemon.request("take/play", { take: shown.take, now: true }));
  onPress("take-capture", () => askToSaveStyle("style/capture", { takes: [shown.take] }));
  onPress("take-musicxml", async () => {
    const take = await fetchTake();
    download(`${fileName(take)}.musicxml`, take.musicxml, "application/vnd.recordare.musicxml+xml");
  });
  onPress("take-midi", async () => {
    const take = await fetchTake();
    downloadMidi(fileName(take), take.midi);
  });
  onPress("take-print", async () => {
    write({ "printout-title": fileName(shown) });
    await printout.showForPrinting({ what: "take", take: shown.take });
    document.body.classList.add("printing");
    print();
  });
  // Not at afterprint, which a tablet may send before it has read the page.
  for (const kind of ["pointerdown", "keydown"])
    addEventListener(kind, () => document.body.classList.remove("printing"));
  onPress("take-delete", () => {
    const { take } = shown;
    const advice = "You can bring it back from Deleted takes for 30 days.";
    askToDelete(`the take “${takeTitle(shown)}”`, () => daemon.request("take/delete", { take }), advice);
  });
}

/** Only what is changed is sent, so that a name which jpd found is not taken for the pianist's own word. */
async function askForName({ take, title, score }) {
  const { scores } = await daemon.request("score/list");
  const names = [...new Set(scores.concat(score ?? []))];
  offer(byId("rename-score"), { "": [["", "None of my scores"], ...names.map((name) => [name, name])] });
  const before = { title: title ?? "", score: score ?? "" };
  ask("rename-dialog", before, async (given) => {
    const changes = Object.keys(before).filter((name) => given[name] !== before[name]);
    if (changes.length)
      await daemon.request("take/update", { take, ...Object.fromEntries(changes.map((name) => [name, given[name] || null])) });
  });
}

function askForBars({ take }) {
  ask("keep-dialog", {}, async ({ from, to }) => {
    const kept = await daemon.request("take/keep", { take, from_bar: Number(from), to_bar: Number(to) });
    router.go("takes", kept.take);
  });
}

/** `row` is undefined if the list does not reach this take, and null to fetch it anew. An empty list gives no `id`. */
export async function showTake(id, row, searching) {
  wanted = id;
  if (!id) return showAbsence(searching ? "No such take" : "No takes yet", ABOUT_TAKES);
  try {
    row ??= id === shown?.take && row === undefined ? shown : await daemon.request("take/get", { take: id });
  } catch (error) {
    return id === wanted && showAbsence("This take cannot be opened", error.message, { lost: true });
  }
  if (id !== wanted) return;
  if (id !== shown?.take) sheet.show({ what: "take", take: id });
  if (row.place) sheet.ringNotes([0, 1, 2].map((later) => `n${row.place.press + later}`), { turn: true });
  else if (id !== shown?.take || shown.place) sheet.ringNotes([]);
  shown = row;
  corrections.about(id);
  write({
    "take-title": takeTitle(row),
    "take-detail": line(row.title && `${day(row.started)}, ${timeOfDay(row.started)}`, takeSize(row), row.key),
  });
  byId("take-report").href = `#practice/${id}`;
  byId("take-history").href = `#progress/${encodeURIComponent(row.score)}`;
  byId("take-star").ariaPressed = row.starred;
  reveal({
    "take-mistakes": row.score && !row.practised,
    "take-history": row.score,
    "take-header": true,
    "take-tools": true,
    "take-sheet": true,
    "take-report": row.practised,
    "take-empty": false,
  });
}

function showAbsence(heading, advice, { lost = false } = {}) {
  shown = null;
  corrections.about(null);
  write({ "take-absence": heading, "take-advice": advice });
  reveal({
    "take-header": false,
    "take-tools": false,
    "take-sheet": false,
    "take-empty": true,
    "take-all": lost,
    "take-first": !lost,
  });
}
