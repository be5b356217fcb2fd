// The form for what the pianist knows about a take.

import { daemon } from "../daemon.js";
import { byId } from "../dom.js";
import { ask } from "./dialogs.js";

const METRES = ["2/4", "3/4", "4/4", "2/2", "3/8", "6/8", "9/8", "12/8", "5/4"];
const MAJORS = "C G D A E B F♯ F B♭ E♭ A♭ D♭ G♭".split(" ").map((key) => `${key} major`);
const MINORS = "A E B F♯ C♯ G♯ D G C F B♭ E♭".split(" ").map((key) => `${key} minor`);
const FACTORS = { "": 1, half: 0.5, double: 2 };
const UPBEATS = { 0.25: "a sixteenth", 0.5: "an eighth", 1: "a quarter", 1.5: "three eighths", 2.5: "five eighths" };

export const swung = (swing) => swing === true || swing === "on";

export const upbeatWords = (quarters) =>
  quarters ? `upbeat of ${UPBEATS[quarters] ?? `${+quarters.toFixed(2)} quarters`}` : "no upbeat";

export function askForHints(take, hints, keep) {
  if (!byId("metres").children.length) {
    byId("metres").append(...METRES.map((metre) => new Option(metre)));
    byId("keys").append(...[...MAJORS, ...MINORS].map((key) => new Option(key)));
  }
  const swing = hints.swing == null ? "" : swung(hints.swing) ? "on" : "off";
  ask("hints-dialog", { ...hints, swing }, async (form) => {
    const told = {
      time: form.time || null,
      key: form.key || null,
      tempo: Number(form.tempo) || null,
      upbeat: form.upbeat ? Number(form.upbeat) : null,
      values: form.values || null,
      swing: form.swing === swing ? (hints.swing ?? null) : form.swing || null,
    };
    await keep(await joined(take, hints, told));
  });
  scaleWithValues(byId("hints-dialog").querySelector("form").elements);
}

/** Tempo and upbeat count written quarter notes. Left as they were, they would undo the change. */
function scaleWithValues(fields) {
  const values = fields.namedItem("values");
  let factor = FACTORS[values.value];
  values.onchange = () => {
    for (const field of [fields.tempo, fields.upbeat]) if (field.value) field.value *= FACTORS[values.value] / factor;
    factor = FACTORS[values.value];
  };
}

/** The form's hints, with as much of the chosen reading and the taps as they do not overrule. */
async function joined(take, { reading, beat_one: taps, ...before }, told) {
  const changed = (...names) => names.some((name) => told[name] !== (before[name] ?? null));
  if (changed("time", "upbeat")) taps = null;
  if (!reading || !changed("time", "upbeat", "tempo", "swing")) return { ...told, reading, beat_one: taps };
  if (changed("time")) return told;
  // Under other hints its number would mean another reading.
  const { readings } = await daemon.request("take/readings", { ...before, values: null, take });
  const { time, beat_one: barline } = (readings[reading - 1] ?? readings.at(-1)).hints;
  return { ...told, time, beat_one: told.upbeat == null ? (taps ?? barline) : taps };
}
