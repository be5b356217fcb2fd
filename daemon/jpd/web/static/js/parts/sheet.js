// A score on the page. The daemon engraves it for the sheet's width, and only while the sheet can be seen.

import { daemon } from "../daemon.js";
import { html, svg } from "../dom.js";
import { settings } from "../settings.js";
import { Signals, coalesced } from "../signals.js";
import { parsePage, staffBox } from "./engraving.js";
import { onNoteTap } from "./taps.js";

const SPACE = 180; // between two staff lines, in a page's units
const ZOOM_STEP = 1.14;
const PRINT_WIDTH = 2100;
const RESIZE_REST_SECONDS = 0.05;

/** Signal: "drawn", with the daemon's answer. */
export class Sheet extends Signals {
  #host;
  #root;
  #pages = html("div", { class: "pages" });
  #message = html("div", { class: "message", hidden: "" });
  #request = null; // score/draw's arguments. The live transcript comes line by line instead
  #lines = new Map(); // of the live transcript, by name
  #drawnWidth = null; // null when what is showing is out of date
  #barIndex = null;
  #highlight = svg("rect", { class: "sounding", rx: SPACE * 0.7 });
  #ringed = []; // the ids of notes
  #turnsToRings = false;
  #draw;

  constructor(host) {
    super();
    this.#host = host;
    this.#root = host.attachShadow({ mode: "open" });
    this.#root.append(html("link", { rel: "stylesheet", href: "/css/sheet.css" }), this.#message, this.#pages);
    this.#draw = coalesced(() => this.#drawIfStale());
    Object.assign(host, { tabIndex: 0, role: "group" });
    new ResizeObserver(coalesced(this.#draw, RESIZE_REST_SECONDS)).observe(host);
    document.addEventListener("visibilitychange", this.#draw);
    settings.on("zoom", this.#draw);
    daemon.on("connected", () => this.refresh());
  }

  /** The width to engrave for, in tenths of a millimetre. Notes are smaller on a phone, to fit a few bars on a line. */
  get width() {
    const pixels = this.#host.clientWidth;
    const width = (1.6 * pixels + 420) / ZOOM_STEP ** settings.zoom;
    return Math.min(Math.max(Math.round(width / 50) * 50, 500), 6000);
  }

  /** Another score. With `keep`, the present one stays in sight until it has come. */
  show(request, { keep = false } = {}) {
    this.#barIndex = null;
    if (!keep) this.#pages.replaceChildren();
    if (!this.#pages.firstChild) this.#say("Engraving…");
    this.#request = request;
    this.refresh();
  }

  /** The same score drawn again. */
  refresh() {
    if (!this.#request) return;
    this.#drawnWidth = null;
    this.#draw();
  }

  /** Draws at once on A4, seen or not. */
  async showForPrinting(request) {
    const { pages } = await daemon.request("score/draw", { ...request, width: PRINT_WIDTH });
    this.#pages.replaceChildren(...pages.map(parsePage));
  }

  /** Highlights a bar, by its index, and turns to it. null takes the highlight away. */
  markBar(index) {
    if (index === this.#barIndex) return;
    this.#barIndex = index;
    this.#placeHighlight("smooth");
  }

  /** Colours a note; a verdict of null takes the colour away. */
  markNote(id, verdict) {
    const note = this.#root.getElementById(id);
    if (verdict) note?.setAttribute("data-verdict", verdict);
    else note?.removeAttribute("data-verdict");
  }

  /** An extra note has no head to colour, so a cross goes above the staff at the written note beside it. */
  markExtra(id) {
    const note = this.#root.getElementById(id);
    const bar = note?.closest(".measure");
    if (!bar) return;
    const [x, y] = [note.getBBox().x + 1.8 * SPACE, staffBox(bar).y - 1.3 * SPACE];
    bar.append(svg("path", { "data-verdict": "extra", d: `M${x - 80} ${y - 80}l160 160m0 -160l-160 160` }));
  }

  /** Calls back with the id of each note that is tapped. */
  onNoteTap(listener) {
    this.#pages.classList.add("tappable");
    onNoteTap(this.#host, this, listener);
  }

  /** Rings these notes and no others, in this drawing and in later ones. With `turn`, the first comes into sight. */
  ringNotes(ids, { turn = this.#turnsToRings } = {}) {
    [this.#ringed, this.#turnsToRings] = [ids, turn && ids.length > 0];
    for (const ring of this.#pages.querySelectorAll(".ring")) ring.remove();
    for (const id of ids) {
      const head = this.#root.getElementById(id)?.querySelector(".notehead");
      const { x, y, width, height } = head?.getBBox() ?? {};
      if (!width) continue;
      head.closest(".system").prepend(svg("circle", { class: "ring", cx: x + width / 2, cy: y + height / 2, r: 240 }));
    }
    if (turn) this.#root.getElementById(ids[0])?.scrollIntoView({ block: "center" });
  }

  async #drawIfStale() {
    const [request, width] = [this.#request, this.width];
    if (!request || !daemon.connected || document.hidden || !this.#host.clientWidth || width === this.#drawnWidth)
      return;
    this.#drawnWidth = width;
    try {
      const live = request.what === "live";
      const answer = await (live
        ? daemon.request("page/lines", { width, have: [...this.#lines.keys()] })
        : daemon.request("score/draw", { ...request, width }));
      if (request !== this.#request || !(answer.lines ?? answer.pages).length) return;
      this.#message.hidden = true;
      if (live) this.#showLines(answer.lines);
      else this.#showPages(answer.pages);
      this.ringNotes(this.#ringed);
      this.emit("drawn", answer);
    } catch (error) {
      if (request !== this.#request || !daemon.connected) return;
      this.#pages.replaceChildren();
      this.#lines.clear();
      this.#say(
        `The score cannot be shown: ${error.message}`,
        html("button", { click: () => this.show(request) }, "Try again"),
      );
    }
  }

  #showPages(pages) {
    const share = this.#host.scrollTop / this.#host.scrollHeight;
    this.#lines.clear();
    this.#pages.replaceChildren(...pages.map(parsePage));
    this.#pages.classList.remove("lines");
    this.#pages.classList.toggle("many", pages.length > 3);
    this.#host.scrollTop = share * this.#host.scrollHeight;
    this.#placeHighlight("instant");
  }

  /** Lines that have not changed stay in the page. It turns only when a new line would be out of sight. */
  #showLines(lines) {
    const before = this.#lines;
    this.#lines = new Map(lines.map(([name, text]) => [name, before.get(name) ?? parsePage(text)]));
    const wanted = [...this.#lines.values()];
    for (const line of [...this.#pages.children]) if (!wanted.includes(line)) line.remove();
    wanted.forEach((line, index) => {
      if (this.#pages.children[index] !== line) this.#pages.insertBefore(line, this.#pages.children[index] ?? null);
    });
    this.#pages.classList.remove("many");
    this.#pages.classList.add("lines");
    const below = wanted.at(-1).getBoundingClientRect().bottom - this.#host.getBoundingClientRect().bottom;
    if (below > 0 || !before.size) this.#host.scrollTop += below;
  }

  #say(text, ...more) {
    this.#message.replaceChildren(html("p", {}, text), ...more);
    this.#message.hidden = false;
  }

  #placeHighlight(behavior) {
    const bar = this.#barIndex == null ? null : this.#root.getElementById(`bar-${this.#barIndex}`);
    if (!bar) return this.#highlight.remove();
    if (!this.#host.clientWidth) return void (this.#drawnWidth = null); // hidden elements have no boxes
    const { x, y, width, height } = staffBox(bar);
    const box = { x, y: y - 2 * SPACE, width, height: height + 4 * SPACE };
    for (const [name, value] of Object.entries(box)) this.#highlight.setAttribute(name, value);
    const system = bar.closest(".system");
    system.prepend(this.#highlight); // behind the slurs that come in from earlier bars
    this.#turnTo(system, behavior);
  }

  /** A reader looks ahead, so the page turns when the next line, not this one, is out of sight. */
  #turnTo(system, behavior) {
    const systems = [...this.#pages.querySelectorAll(".system")];
    const next = systems[systems.indexOf(system) + 1] ?? system;
    const [view, line, ahead] = [this.#host, system, next].map((element) => element.getBoundingClientRect());
    if (line.top >= view.top && ahead.bottom <= view.bottom) return;
    if (matchMedia("(prefers-reduced-motion: reduce)").matches) behavior = "instant";
    this.#host.scrollTo({ top: this.#host.scrollTop + line.top - view.top - 12, behavior });
  }
}
