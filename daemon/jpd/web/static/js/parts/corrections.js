// Mending a take's bars, while it is played or afterwards: the strip below its score, and taps on its notes.

import { daemon } from "../daemon.js";
import { html, icon } from "../dom.js";
import { capital, count, line } from "../words.js";
import { askForHints, swung, upbeatWords } from "./hints.js";
import { attempt, complain, notify } from "./notices.js";
import { offerReadings } from "./readings.js";

const INVITATION = "Tap a note to make it beat one.";

export class Corrections {
  #sheet;
  #strip;
  #take = null;
  #hints = null; // null until they are known
  #earlier = []; // what Undo goes back to
  #turn = Promise.resolve(); // each change starts from the result of the one before
  #summary = html("p", { class: "muted", "aria-live": "polite" });
  #buttons;

  constructor(sheet, strip) {
    [this.#sheet, this.#strip] = [sheet, strip];
    const button = (name, words, work) => {
      const click = () => attempt(element, work);
      const element = html("button", { class: "plain", click }, icon(name), words);
      return element;
    };
    const asking = (question) => () => {
      const take = this.#take; // another may begin while the dialog is open
      return question(take, this.#hints, (hints) => this.#change(() => hints, { take }));
    };
    this.#buttons = {
      readings: button("bars", "Other ways to bar it", asking(offerReadings)),
      hints: button("correct", "Metre & key", asking(askForHints)),
      undo: button("undo", "Undo", () => this.#change((hints) => this.#earlier.at(-1) ?? hints, { undoing: true })),
      reset: button("close", "Reset", () => this.#change(() => ({}))),
    };
    const { readings, hints, undo, reset } = this.#buttons;
    strip.append(readings, hints, this.#summary, html("div", {}, undo, reset));
    sheet.onNoteTap((id) => this.#tap(id));
    daemon.on("connected", () => this.#fetch());
    daemon.on("event/hints", ({ take, hints }) => {
      if (take !== this.#take) return;
      this.#show(hints);
      sheet.refresh();
    });
    this.#show(null);
  }

  /** The take that the sheet shows, or null. */
  about(take) {
    this.#strip.hidden = !take;
    if (take === this.#take) return;
    [this.#take, this.#earlier] = [take, []];
    this.#show(null);
    this.#fetch();
  }

  async #fetch() {
    const take = this.#take;
    if (!take) return;
    if (take === daemon.status.take) return this.#show(daemon.status.hints);
    const answer = await daemon.request("take/get", { take }).catch(() => null); // the sheet says what is wrong
    if (take === this.#take) this.#show(answer?.hints ?? {});
  }

  #tap(id) {
    if (!this.#hints) return;
    const press = Number(/^n(\d+)$/.exec(id)?.[1] ?? NaN);
    if (Number.isNaN(press)) return notify("That note is only held over. Tap one that is struck.");
    this.#sheet.ringNotes([...(this.#hints.beat_one ?? []), press].map(noteId)); // at once: the new bars take a moment
    const toggled = (taps = []) => (taps.includes(press) ? taps.filter((tap) => tap !== press) : [...taps, press]);
    this.#change((hints) => ({ ...hints, beat_one: toggled(hints.beat_one) })).catch(({ message }) => {
      this.#show(this.#hints);
      complain(message);
    });
  }

  #change(revise, { take = this.#take, undoing = false } = {}) {
    const work = async () => {
      const before = this.#hints;
      const { hints } = await daemon.request("take/transcribe", { ...revise(before ?? {}), take });
      if (take !== this.#take) return;
      if (undoing) this.#earlier.pop();
      else if (before && JSON.stringify(before) !== JSON.stringify(hints)) this.#earlier.push(before);
      this.#show(hints);
    };
    const done = this.#turn.then(work);
    this.#turn = done.catch(() => {});
    return done;
  }

  #show(hints) {
    this.#hints = hints;
    const { readings, hints: form, undo, reset } = this.#buttons;
    readings.disabled = form.disabled = !hints;
    undo.disabled = !this.#earlier.length;
    reset.disabled = !Object.keys(hints ?? {}).length;
    this.#summary.textContent = hints ? capital(inWords(hints)) || INVITATION : "";
    this.#sheet.ringNotes((hints?.beat_one ?? []).map(noteId));
  }
}

const noteId = (press) => `n${press}`;

const inWords = ({ reading, time, key, tempo, upbeat, values, swing, beat_one: taps }) =>
  line(
    reading && `reading ${reading}`,
    time,
    key,
    tempo && `tempo ${Math.round(tempo)}`,
    upbeat != null && upbeatWords(upbeat),
    values && `${values} values`,
    swing != null && (swung(swing) ? "swing" : "no swing"),
    taps?.length && `${count(taps.length, "note")} marked as beat one`,
  );
