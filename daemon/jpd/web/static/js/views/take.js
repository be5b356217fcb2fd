// Takes: one take, and what can be done with it.

import { daemon } from "../daemon.js";
import { byId, reveal, write } from "../dom.js";
import { download, downloadMidi } from "../files.js";
import { ask, askToDelete, askToSaveStyle } from "../parts/dialogs.js";
import { onPress } from "../parts/notices.js";
import { Sheet } from "../parts/sheet.js";
import { day, line, takeSize, takeTitle, timeOfDay } from "../words.js";

const METRES = ["2/4", "3/4", "4/4", "2/2", "3/8", "6/8", "9/8", "12/8", "5/4"];
const MAJORS = "C G D A E B F♯ F B♭ E♭ A♭ D♭ G♭".split(" ").map((key) => `${key} major`);
const MINORS = "A E B F♯ C♯ G♯ D G C F B♭ E♭".split(" ").map((key) => `${key} minor`);
const ABOUT_TAKES =
  "Whatever you play is kept here, by day, with its score. A MIDI file that you drop in becomes a take too.";

let sheet;
let wanted; // the id of the take to show
let shown = null; // its row

const fetchTake = () => daemon.request("take/get", { take: shown.take });
const fileName = ({ title, started }) => title ?? `Take ${started.slice(0, 16).replace("T", " ").replace(":", ".")}`;

export function startTake() {
  sheet = new Sheet(byId("take-sheet"));
  const printout = new Sheet(byId("printout-sheet"));
  byId("metres").append(...METRES.map((metre) => new Option(metre)));
  byId("keys").append(...[...MAJORS, ...MINORS].map((key) => new Option(key)));

  onPress("take-listen", () => daemon.request("take/play", { take: shown.take, now: true }));
  onPress("take-correct", correct);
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
    askToDelete(`the take “${takeTitle(shown)}”`, () => daemon.request("take/delete", { take }));
  });
}

/** `row` is missing if the list does not reach this take, and `id` too if the list is empty. */
export async function showTake(id, row, searching) {
  wanted = id;
  if (!id) return showAbsence(searching ? "No takes that early" : "No takes yet", ABOUT_TAKES);
  try {
    row ??= id === shown?.take ? shown : await daemon.request("take/get", { take: id });
  } catch (error) {
    return id === wanted && showAbsence("This take cannot be opened", error.message, { lost: true });
  }
  if (id !== wanted) return;
  if (id !== shown?.take) sheet.show({ what: "take", take: id });
  shown = row;
  write({
    "take-title": takeTitle(row),
    "take-detail": line(row.title && `${day(row.started)}, ${timeOfDay(row.started)}`, takeSize(row)),
  });
  byId("take-report").href = `#practice/${id}`;
  reveal({
    "take-header": true,
    "take-tools": true,
    "take-sheet": true,
    "take-report": row.practised,
    "take-empty": false,
  });
}

function showAbsence(heading, advice, { lost = false } = {}) {
  shown = null;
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

async function correct() {
  const { take, hints } = await fetchTake();
  ask("hints-dialog", hints, async ({ time, key, tempo }) => {
    await daemon.request("take/transcribe", {
      take,
      time: time || null,
      key: key || null,
      tempo: Number(tempo) || null,
    });
    sheet.refresh();
  });
}
