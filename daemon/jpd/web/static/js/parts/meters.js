// The descriptors of a style, each as a reading and a level.

import { byId, html } from "../dom.js";
import { capital, dynamic } from "../words.js";

const percent = (share) => `${Math.round(100 * share)}%`;

// A meter is empty at `low` and full at `high`.
const METERS = {
  tempo: { low: 30, high: 200, reading: Math.round },
  loudness: { low: 20, high: 110, reading: dynamic },
  range: { low: 0, high: 25, reading: (value) => `±${Math.round(value)}` },
  rubato: { low: 0, high: 0.4, reading: percent },
  legato: { low: 0, high: 1.3, reading: percent },
  pedal: { low: 0, high: 1, reading: percent },
};

/** null leaves the meters empty. */
export function showStyle(descriptors) {
  for (const [name, { low, high, reading }] of Object.entries(METERS)) {
    if (!byId(`meter-${name}`)) byId("meters").append(html("div", {}, html("dt", {}, capital(name)), html("dd", { id: `meter-${name}` })));
    const [meter, value] = [byId(`meter-${name}`), descriptors?.[name]];
    meter.textContent = value == null ? "–" : reading(value);
    meter.style.setProperty("--level", percent(Math.min(Math.max(((value ?? low) - low) / (high - low), 0), 1)));
  }
}
