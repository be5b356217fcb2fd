// The bar at the foot of every view while the queue holds something.

import { daemon } from "../daemon.js";
import { byId, html, icon, reveal, write } from "../dom.js";
import { playback } from "../playback.js";
import { settings } from "../settings.js";
import { speaker } from "../sound/speaker.js";
import { clock, line } from "../words.js";
import { onPress } from "./notices.js";

const STATES = { rendering: "Preparing…", paused: "Paused", held: "Stopped" };

const isRunning = () => ["rendering", "playing"].includes(daemon.status.playback.state);

export function startTransport() {
  onPress("toggle", () => daemon.request(isRunning() ? "pause" : "play"));
  onPress("stop", () => daemon.request("stop"));
  onPress("skip", () => daemon.request("skip"));
  daemon.watch(
    (status) => [status.playback, status.queue_length],
    ({ playback: { title }, queue_length }) => {
      reveal({ transport: queue_length });
      write({ "transport-title": title ?? "" });
      byId("toggle").replaceChildren(icon(isRunning() ? "pause" : "play"));
      byId("toggle").setAttribute("aria-label", isRunning() ? "Pause" : "Resume");
      showPlace();
    },
  );
  playback.on("change", showPlace);
  setInterval(() => playback.sounding && showPlace(), 250);

  // The press that lets a browser make sound must not also switch the sound off.
  byId("speaker").onclick = ({ currentTarget }) => {
    if (!currentTarget.classList.contains("blocked")) settings.set("sound", !speaker.wanted);
  };
  speaker.on("change", showSpeaker);
}

function showPlace() {
  if (!daemon.status) return;
  const { bar, rendering, seconds } = playback;
  const waiting = daemon.status.queue_length - 1;
  const time = rendering.complete
    ? `${clock(Math.min(seconds, rendering.seconds))} of ${clock(rendering.seconds)}`
    : "";
  const state = STATES[daemon.status.playback.state];
  write({ "transport-detail": line(state, bar && `Bar ${bar.number}`, time, waiting > 0 && `${waiting} more`) });
  byId("played").value = rendering.complete && rendering.seconds ? seconds / rendering.seconds : 0;
}

function showSpeaker() {
  const { wanted, blocked } = speaker;
  const label = blocked ? "Tap to hear" : wanted ? "Sound here" : "Silent here";
  byId("speaker").replaceChildren(icon(wanted ? "sound" : "silent"), html("span", {}, label));
  byId("speaker").setAttribute("aria-pressed", wanted);
  byId("speaker").classList.toggle("blocked", blocked);
}
