// The descriptors of a style, each as a reading and a level.

import { byId, html } from "../dom.js";
import { capital, dynamic } from "../words.js";

const percent = (share) => `${Math.round(100 * share)}%`;
const breadth = (velocities) => (velocities < 22 ? "narrow" : velocities < 42 ? "medium" : "wide");

// A meter is empty at `low` and full at `high`.
const METERS = {
  tempo: { low: 30, high: 200, reading: (value) => Math.round(value) || "–", meaning: "Quarter notes a minute" },
  loudness: { low: 20, high: 110, reading: dynamic, meaning: "How hard you play, on average" },
  range: { low: 0, high: 70, reading: breadth, meaning: "From your soft notes to your loud ones" },
  rubato: { low: 0, high: 0.15, reading: percent, meaning: "How far the beat strays from the tempo" },
  legato: { low: 0, high: 1, reading: percent, meaning: "How long keys are held, up to the next note" },
  pedal: { low: 0, high: 1, reading: percent, meaning: "The share of notes played with the pedal down" },
};

/** null leaves the meters empty. */
export function showStyle(descriptors) {
  for (const [name, { low, high, reading, meaning }] of Object.entries(METERS)) {
    const id = `meter-${name}`;
    if (!byId(id))
      byId("meters").append(html("div", { title: meaning }, html("dt", {}, capital(name)), html("dd", { id })));
    const [meter, value] = [byId(id), descriptors?.[name]];
    meter.textContent = value == null ? "–" : reading(value);
    meter.style.setProperty("--level", percent(Math.min(Math.max(((value ?? low) - low) / (high - low), 0), 1)));
  }
}
