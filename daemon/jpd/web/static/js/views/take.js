// Takes: one take, and what can be done with it.

import { daemon } from "../daemon.js";
import { byId, reveal, write } from "../dom.js";
import { download, downloadMidi } from "../files.js";
import { Corrections } from "../parts/corrections.js";
import { askToDelete, askToSaveStyle } from "../parts/dialogs.js";
import { onPress } from "../parts/notices.js";
import { Sheet } from "../parts/sheet.js";
import { day, line, takeSize, takeTitle, timeOfDay } from "../words.js";

const ABOUT_TAKES =
  "Whatever you play is kept here, by day, with its score. A MIDI file that you drop in becomes a take too.";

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
  corrections.about(id);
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
