// The daemon's sampled piano: the page sends it the next notes, and plays the sound that comes back.
import { daemon } from "../daemon.js";
import { playback } from "../playback.js";
import { sleep } from "../signals.js";

export const RATE = 44100;
const HEADROOM = 4;
const STRETCH_SAMPLES = RATE / 2;
const AHEAD_SECONDS = 2; // a hidden tab's timers may fire only once a second
const TAIL_SECONDS = 4;
const [RELEASE, PEDAL, STRIKE] = [0x80, 0xb0, 0x90];

/** Whether the daemon has one. Asking also loads it, which takes a second or two. */
export const hasPiano = () =>
  daemon.request("page/piano", { run: "idle", samples: 0, moves: [] }).then(
    () => true,
    () => false,
  );

/** One stretch of sound, from a place in an item until a pause or the end. */
export class SampledRun {
  #output;
  #item = playback.item;
  #rendering = playback.rendering;
  #stopped = false;

  constructor(context, from, onFailure) {
    const limiter = new DynamicsCompressorNode(context, { threshold: -2, knee: 0, ratio: 20, attack: 0.001 });
    this.#output = new GainNode(context, { gain: HEADROOM });
    this.#output.connect(limiter).connect(context.destination);
    this.#play(from)
      .catch(() => this.#stopped || onFailure())
      .finally(() => setTimeout(() => limiter.disconnect(), 1000 * (AHEAD_SECONDS + 1)));
  }

  /** What is left is played out. */
  finish() {}

  cut() {
    this.#stopped = true;
    this.#output.gain.setTargetAtTime(0, this.#output.context.currentTime, 0.04);
  }

  async #play(from) {
    const [{ context }, run] = [this.#output, `r${Math.random().toString(36).slice(2)}`];
    let due = 0; // the sample of the context's clock at which the next stretch is to sound
    for (let done = 0; !this.#stopped && from + done / RATE < this.#rendering.seconds + TAIL_SECONDS; ) {
      if (playback.item === this.#item) this.#rendering = playback.rendering;
      const moves = movesOf(this.#rendering, from, done);
      const { sound } = await daemon.request("page/piano", { run, samples: STRETCH_SAMPLES, moves });
      if (due < (context.currentTime + 0.01) * RATE) due = Math.ceil((context.currentTime + 0.06) * RATE);
      const source = new AudioBufferSourceNode(context, { buffer: decoded(sound) });
      source.connect(this.#output);
      source.start(due / RATE);
      [due, done] = [due + STRETCH_SAMPLES, done + STRETCH_SAMPLES];
      while (!this.#stopped && due / RATE > context.currentTime + AHEAD_SECONDS) await sleep(0.1);
    }
  }
}

/** Those of one stretch, each as its sample in it and three bytes. The first has the pedals as they stand. */
function movesOf({ notes, pedals }, from, done) {
  const sample = (seconds) => Math.round((seconds - from) * RATE) - done;
  const standing = new Map(pedals.filter(([seconds]) => !done && seconds < from).map(([, ...move]) => move));
  const begun = notes.filter(([onset]) => onset >= from - 0.01);
  return [
    ...begun.map(([, release, pitch]) => [sample(release), RELEASE, pitch, 0]),
    ...[...standing].map((move) => [0, PEDAL, ...move]),
    ...pedals.map(([seconds, ...move]) => [sample(seconds), PEDAL, ...move]),
    ...begun.map(([onset, , ...key]) => [sample(Math.max(onset, from)), STRIKE, ...key]),
  ]
    .filter(([at]) => at >= 0 && at < STRETCH_SAMPLES)
    .sort(([one], [other]) => one - other);
}

function decoded(base64) {
  const text = atob(base64);
  const buffer = new AudioBuffer({ sampleRate: RATE, length: text.length / 4, numberOfChannels: 2 });
  for (const channel of [0, 1]) {
    const samples = buffer.getChannelData(channel);
    for (let at = 0, byte = 2 * channel; at < samples.length; at++, byte += 4)
      samples[at] = ((text.charCodeAt(byte + 1) << 24) | (text.charCodeAt(byte) << 16)) / 2 ** 31;
  }
  return buffer;
}
