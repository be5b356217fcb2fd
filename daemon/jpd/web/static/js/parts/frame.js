// The bar at the top, and the keys that work everywhere.

import { daemon } from "../daemon.js";
import { byId, reveal, write } from "../dom.js";
import { VIEWS, router } from "../router.js";
import { settings } from "../settings.js";
import { complain } from "./notices.js";

const ZOOM_STEPS = 4; // to either side

/** A virtual port may have nothing on it, and only ALSA and JACK can tell: with other drivers `peers` is null. */
export const isAttached = (port) => port.connected && port.peers !== 0;

export function startFrame() {
  daemon.on("status", showKeyboard);
  daemon.on("connected", () => reveal({ offline: false }));
  daemon.on("disconnected", () => {
    reveal({ offline: true });
    write({ keyboard: "Reconnecting…" });
    byId("keyboard").classList.remove("connected");
  });
  daemon.on("event/error", ({ error }) => complain(error));
  startZoom();
  addEventListener("keydown", onKey);
}

function showKeyboard({ ports: { in: port } }) {
  const unknown = port.connected && port.virtual && port.peers == null;
  write({ keyboard: unknown ? `Listening on ${port.name}` : isAttached(port) ? "Keyboard connected" : "No keyboard" });
  byId("keyboard").classList.toggle("connected", isAttached(port));
  byId("keyboard").title = port.error ?? port.name;
}

function startZoom() {
  const limit = () => {
    byId("smaller").disabled = settings.zoom <= -ZOOM_STEPS;
    byId("larger").disabled = settings.zoom >= ZOOM_STEPS;
  };
  byId("smaller").onclick = () => settings.set("zoom", settings.zoom - 1);
  byId("larger").onclick = () => settings.set("zoom", settings.zoom + 1);
  settings.on("zoom", limit);
  limit();
}

function onKey(event) {
  const { key, target } = event;
  if (event.ctrlKey || event.metaKey || event.altKey || target.closest("input, select, dialog")) return;
  if (VIEWS[key - 1]) router.go(VIEWS[key - 1]);
  else if (key === "+" || key === "=") byId("larger").click();
  else if (key === "-") byId("smaller").click();
  else if (key === " " && !byId("transport").hidden && !event.composedPath()[0].closest("button")) {
    event.preventDefault();
    if (!event.repeat) byId("toggle").click();
  }
}
