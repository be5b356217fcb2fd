// What the daemon is playing, or played last. Signals: "item", "rendering" (more of it has come) and "change".

import { daemon } from "./daemon.js";
import { Signals, coalesced } from "./signals.js";

const NOTHING = { complete: false, seconds: 0, warnings: [], bars: [], notes: [], pedals: [], midi: null };
const UNDER_WAY = ["rendering", "playing", "paused"];

class Playback extends Signals {
  item = null;
  title = "";
  state = "idle";
  rendering = NOTHING; // as queue/get gives it
  startedAt = 0; // the place at which it last began to sound
  #place = { seconds: 0, at: 0 };
  #placed = false; // false while a page that came late has yet to learn the place
  #settling;

  constructor() {
    super();
    daemon.on("event/playback", (event) => {
      this.#turnTo(event);
      if (event.state === "playing" && this.state !== "playing") this.startedAt = event.seconds;
      this.#move(event.state, event.state === "stopped" ? 0 : event.seconds);
      this.#fetch();
      this.#settleSoon();
    });
    daemon.watch(
      (status) => status.playback.item,
      () => this.#settleSoon(),
    );
    daemon.on("connected", () => {
      this.#turnTo(daemon.status.playback);
      this.state = daemon.status.playback.state;
      this.#placed = false;
      this.emit("change");
      this.#fetch();
    });
    daemon.on("disconnected", () => this.#move("idle", 0));
  }

  get sounding() {
    return this.state === "playing" && this.#placed;
  }

  get seconds() {
    return this.#place.seconds + (this.sounding ? (performance.now() - this.#place.at) / 1000 : 0);
  }

  /** The row of the bar at the present place; none for a take, which is played with no score. */
  get bar() {
    if (!UNDER_WAY.includes(this.state) || !this.#placed) return undefined;
    const { bars } = this.rendering;
    return bars.findLast((bar) => bar.seconds <= this.seconds + 0.01) ?? bars[0];
  }

  /** The status may overtake the event that tells how an item ended, so it has the last word only a moment later. */
  #settleSoon() {
    clearTimeout(this.#settling);
    this.#settling = setTimeout(() => {
      const { playback } = daemon.status;
      if (playback.item || this.state !== "done") this.#turnTo(playback); // what has just finished stays in view
      this.#fetch();
    }, 150);
  }

  #turnTo({ item, title }) {
    if (item === this.item) return;
    Object.assign(this, { item, title, rendering: NOTHING });
    this.emit("item");
    this.#move("waiting", 0);
  }

  #move(state, seconds) {
    this.state = state;
    this.#place = { seconds, at: performance.now() };
    this.#placed = true;
    this.emit("change");
  }

  #fetch = coalesced(async () => {
    const { item } = this;
    if (!item || (this.rendering.complete && this.#placed)) return;
    const rendering = await daemon.request("queue/get", { item }).catch(() => null); // it may have just been removed
    if (!rendering || item !== this.item) return;
    this.rendering = rendering;
    this.emit("rendering");
    if (this.#placed) this.emit("change");
    else this.#move(this.state, (this.startedAt = rendering.position ?? 0));
    if (!rendering.complete && UNDER_WAY.includes(this.state)) this.#fetch();
  }, 0.3);
}

export const playback = new Playback();
