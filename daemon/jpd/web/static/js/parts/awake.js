// Keeps the screen on while both hands are on the keys. Browsers allow this only on localhost and over HTTPS.
import { daemon } from "../daemon.js";

const isBusy = (status) => Boolean(status?.playing || status?.practice || status?.playback.state === "playing");

let lock = null;
let granted = false;

export function startKeepingAwake() {
  daemon.watch(isBusy, () => renew());
  document.addEventListener("visibilitychange", () => renew());
  // Safari grants a lock only to a page that has once asked for one in answer to a tap.
  for (const gesture of ["pointerup", "keydown"]) addEventListener(gesture, () => granted || renew({ anyway: true }));
}

function renew({ anyway = false } = {}) {
  const busy = isBusy(daemon.status);
  lock?.then((held) => held?.release());
  lock = busy || anyway ? navigator.wakeLock?.request("screen").catch(() => null) : null;
  lock?.then((held) => {
    granted ||= Boolean(held);
    if (!busy) held?.release();
  });
}
