// Tempo and dynamics, one above the other, with a cursor.

import { html, svg } from "../dom.js";
import { dynamic } from "../words.js";

const [WIDTH, HEIGHT] = [1000, 100];

// A curve is not stretched beyond its least span, so that steady playing looks steady.
const KINDS = {
  tempo: { label: "Tempo", leastSpan: (middle) => 0.3 * middle, word: Math.round },
  dynamics: { label: "Dynamics", leastSpan: () => 24, word: dynamic },
};

export class Curves {
  #host;
  #length = 1;

  constructor(host) {
    this.#host = host;
  }

  /** `series` has [x, value] points for `tempo` and `dynamics`; x runs from 0 to `length`. `marked` has dashed ones. */
  draw(series, length, marked = {}) {
    this.#length = length || 1;
    const curves = Object.entries(series).filter(([, points]) => points.length > 1);
    this.#host.replaceChildren(...curves.map(([kind, points]) => this.#curve(kind, points, marked[kind])));
    this.#host.hidden = !curves.length;
  }

  clear() {
    this.draw({}, 1);
  }

  /** null hides the cursor. */
  point(x) {
    for (const cursor of this.#host.querySelectorAll("line")) {
      cursor.setAttribute("visibility", x == null ? "hidden" : "visible");
      cursor.setAttribute("transform", `translate(${WIDTH * Math.min(x / this.#length, 1)})`);
    }
  }

  #curve(kind, points, marked = []) {
    const { label, leastSpan, word } = KINDS[kind];
    const values = [...points, ...marked].map(([, value]) => value);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const middle = (low + high) / 2;
    const span = 1.25 * Math.max(high - low, leastSpan(middle));
    const place = ([x, value]) => [(WIDTH * x) / this.#length, HEIGHT * (0.5 - (value - middle) / span)];
    const places = points.map(place);
    const range = [...new Set([word(low), word(high)])].join("–");
    const plot = svg(
      "svg",
      { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": "true" },
      svg("polygon", { points: [[places[0][0], HEIGHT], ...places, [places.at(-1)[0], HEIGHT]].join(" ") }),
      svg("polyline", { class: "marked", points: marked.map(place).join(" ") }),
      svg("polyline", { points: places.join(" ") }),
      svg("line", { y2: HEIGHT, visibility: "hidden" }),
    );
    const name = html("p", {}, label, html("span", { class: "muted" }, range));
    const title = marked.length > 0 && "The dashed line is what the score asks for";
    return html("div", { class: `curve ${kind}`, title }, name, plot);
  }
}

/** The mean velocity around evenly spaced times. Notes are [onset, release, pitch, velocity]. */
export function loudness(notes, seconds) {
  const steps = 200;
  const step = (seconds || 1) / steps;
  const reach = Math.max(Math.round(1 / step), 2); // about a second to either side
  const sums = Array.from({ length: steps + 1 }, () => ({ total: 0, weight: 0 }));
  for (const [onset, , , velocity] of notes) {
    const centre = onset / step;
    for (let at = Math.max(Math.ceil(centre - reach), 0); at <= Math.min(centre + reach, steps); at++) {
      const weight = 1 + Math.cos((Math.PI * (at - centre)) / reach);
      sums[at].total += weight * velocity;
      sums[at].weight += weight;
    }
  }
  return sums.flatMap(({ total, weight }, at) => (weight > 0.01 ? [[at * step, total / weight]] : []));
}
