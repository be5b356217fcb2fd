// Sounds in this browser whatever the daemon plays. Signal: "change", of `wanted` or `blocked`.

import { daemon } from "../daemon.js";
import { playback } from "../playback.js";
import { settings } from "../settings.js";
import { Signals } from "../signals.js";
import { withDampers } from "./dampers.js";
import { prepare, room, strike } from "./piano.js";
import { RATE, SampledRun, hasPiano } from "./sampled.js";

const AHEAD_SECONDS = 2; // a hidden tab's timers may fire only once a second
const LAG_SECONDS = 1.5; // it would sooner run this far behind the daemon than drop the first notes

const WARM_MS = 30000; // the daemon's piano leaves after a minute of rest

/** As a SampledRun, where the daemon has no SoundFont. */
class Run {
  #output;
  #origin; // of the item's clock on the context's
  #from;
  #rendering = null;
  #notes = [];
  #next = 0;
  #timer = setInterval(() => this.#schedule(), 200);

  constructor(input, from) {
    this.#output = new GainNode(input.context);
    this.#output.connect(input);
    this.#from = from;
    prepare(playback.rendering.notes.filter(([onset]) => onset >= from && onset < from + 0.3).map((note) => note[2]));
    this.#origin = input.context.currentTime + 0.08 - from;
    this.#schedule();
  }

  /** The daemon has reached the end: what is left here is played out. */
  finish() {
    this.#schedule();
    clearInterval(this.#timer);
    setTimeout(() => this.#output.disconnect(), 12000);
  }

  cut() {
    clearInterval(this.#timer);
    this.#output.gain.setTargetAtTime(0, this.#output.context.currentTime, 0.04);
    setTimeout(() => this.#output.disconnect(), 400);
  }

  #schedule() {
    if (this.#rendering !== playback.rendering) {
      this.#rendering = playback.rendering; // it only ever grows, so `#next` stays right
      this.#notes = withDampers(this.#rendering.notes, this.#rendering.pedals);
    }
    const now = this.#output.context.currentTime - this.#origin;
    for (; this.#notes[this.#next]?.[0] < now + AHEAD_SECONDS; this.#next++) {
      const [onset, end, pitch, velocity] = this.#notes[this.#next];
      if (onset < Math.max(this.#from - 0.01, now - 0.1)) continue;
      strike(this.#output, pitch, velocity, Math.max(this.#origin + onset, 0), Math.max(this.#origin + end, 0));
    }
  }
}

class Speaker extends Signals {
  #context = null;
  #room = null;
  #run = null;
  #sampled = null; // whether the daemon has a piano, once that is known
  #askedAt = -Infinity;

  constructor() {
    super();
    const follow = () => this.#follow();
    playback.on("change", follow);
    daemon.watch((status) => status.ports.out, follow);
    settings.on("sound", follow);
    // A browser makes sound only after the user has touched the page. These come after the buttons' own listeners.
    for (const gesture of ["click", "keydown"]) addEventListener(gesture, () => this.wanted && this.#wake());
  }

  /** Unless the user has chosen: whenever no instrument is known to be listening. */
  get wanted() {
    const port = daemon.status?.ports.out;
    const instrument = port?.connected && (port.virtual ? port.peers > 0 : !port.name.startsWith("file:"));
    return settings.sound ?? Boolean(port && !instrument);
  }

  get blocked() {
    return this.wanted && playback.sounding && this.#context?.state !== "running";
  }

  #wake() {
    if (!this.#context) {
      if (navigator.audioSession) navigator.audioSession.type = "playback"; // or an iPad in silent mode mutes it
      this.#context = new AudioContext({ latencyHint: "playback", sampleRate: RATE });
      this.#context.onstatechange = () => this.#follow();
      this.#room = room(this.#context);
    }
    this.#context.resume();
    if (performance.now() - this.#askedAt < WARM_MS) return;
    this.#askedAt = performance.now();
    hasPiano().then((has) => this.#use(has));
  }

  #use(sampled) {
    if (this.#sampled && !sampled) {
      this.#run?.cut();
      this.#run = null;
    }
    this.#sampled = sampled;
    this.#follow();
  }

  #follow() {
    if (!this.wanted || !playback.sounding || this.blocked) {
      if (playback.state === "done") this.#run?.finish();
      else this.#run?.cut();
      this.#run = null;
    } else if (!this.#run && playback.rendering.notes.length && this.#sampled !== null) {
      const { seconds, startedAt } = playback;
      const from = seconds - startedAt < LAG_SECONDS ? startedAt : seconds;
      this.#run = this.#sampled ? new SampledRun(this.#context, from, () => this.#use(false)) : new Run(this.#room, from);
    }
    this.emit("change");
  }
}

export const speaker = new Speaker();
