// Play: the score that is sounding, above its curves.

import { byId, reveal, write } from "../dom.js";
import { downloadExport, downloadMidi } from "../files.js";
import { Curves, loudness } from "../parts/curves.js";
import { onPress, showWarnings } from "../parts/notices.js";
import { Sheet } from "../parts/sheet.js";
import { playback } from "../playback.js";
import { lasting, line } from "../words.js";
import { startOrder } from "./order.js";
import { startQueue } from "./queue.js";

const STATES = {
  rendering: "Preparing…",
  playing: "Playing",
  paused: "Paused",
  done: "Finished",
  failed: "Could not be played",
};

/** Returns its score picker. */
export function startPlay() {
  const sheet = new Sheet(byId("play-sheet"));
  const curves = new Curves(byId("play-curves"));
  const showPlace = () => {
    sheet.markBar(playback.bar?.index ?? null);
    curves.point(["playing", "paused"].includes(playback.state) ? playback.seconds : null);
  };

  playback.on("item", () => {
    const { item, title } = playback;
    if (item) sheet.show({ what: "item", item });
    curves.clear();
    showWarnings("play-warnings", []);
    write({ "play-title": title ?? "" });
    reveal({ "play-header": item, "play-sheet": item, "play-empty": !item });
  });
  playback.on("rendering", () => {
    const { bars, notes, seconds, warnings } = playback.rendering;
    const series = { tempo: tempoOf(bars, seconds), dynamics: loudness(notes, seconds) };
    curves.draw(series, seconds, { tempo: markedOf(bars, seconds) });
    showWarnings("play-warnings", warnings);
  });
  playback.on("change", () => {
    const { complete, seconds, midi } = playback.rendering;
    write({ "play-detail": line(STATES[playback.state] ?? "Stopped", complete && lasting(seconds)) });
    reveal({ "play-midi": midi, "play-sound": midi });
    showPlace();
  });
  setInterval(() => playback.sounding && byId("play").offsetParent && showPlace(), 100);
  onPress("play-midi", () => downloadMidi(playback.title, playback.rendering.midi));

  onPress("play-sound", () => downloadExport(playback.title, "sound/write", { item: playback.item }));
  startQueue();
  return startOrder();
}

/** The tempo map, as a step for each bar. */
function markedOf(bars, seconds) {
  const step = (bar, at) => [bar.seconds, bars[at + 1]?.seconds ?? seconds].map((time) => [time, bar.marked]);
  return bars.flatMap(step).filter(([, tempo]) => tempo);
}

/** Each bar's tempo at its middle, drawn out to both ends. */
function tempoOf(bars, seconds) {
  const middles = bars.map((bar, at) => [(bar.seconds + (bars[at + 1]?.seconds ?? seconds)) / 2, bar.tempo]);
  const points = middles.filter(([, tempo]) => tempo);
  return points.length ? [[0, points[0][1]], ...points, [seconds, points.at(-1)[1]]] : [];
}
