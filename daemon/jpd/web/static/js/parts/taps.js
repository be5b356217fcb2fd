// Tells a tap on a score from the start or the end of a scroll, a pinch and a resting hand.

const REACH = 22; // pixels from a note's head: half of a finger
const SLIP = 10; // how far a finger may move in a tap
const LONGEST_MS = 700;
const GLIDE_MS = 120; // a touch this soon after the score has moved is meant to stop it

/** `listener` gets the note that was under the finger when it came down: a live score may have moved on since. */
export function onNoteTap(host, sheet, listener) {
  let touch = null;
  let [drawnAt, scrolledAt] = [-Infinity, -Infinity];
  sheet.on("drawn", () => (drawnAt = performance.now()));
  host.addEventListener("scroll", ({ timeStamp }) => {
    if (timeStamp - drawnAt < GLIDE_MS) return; // the sheet scrolled itself
    scrolledAt = timeStamp;
    touch = null;
  });
  host.addEventListener("pointerdown", (event) => {
    const deliberate = event.isPrimary && !event.button && event.timeStamp - scrolledAt > GLIDE_MS;
    const note = deliberate && noteNear(event);
    touch = note ? { note, down: event } : null;
  });
  host.addEventListener("pointermove", (event) => {
    if (touch && distance(touch.down.x, touch.down.y, event) > SLIP) touch = null;
  });
  host.addEventListener("pointercancel", () => (touch = null));
  host.addEventListener("pointerup", ({ timeStamp }) => {
    if (touch && timeStamp - touch.down.timeStamp < LONGEST_MS) listener(touch.note.id);
    touch = null;
  });
}

const distance = (x, y, event) => Math.hypot(x - event.x, y - event.y);

function noteNear(event) {
  const page = event.composedPath().find((element) => element.matches?.(".pages > svg"));
  let [nearest, least] = [null, REACH];
  for (const head of page?.querySelectorAll(".notehead") ?? []) {
    const { x, y, width, height } = head.getBoundingClientRect();
    const away = distance(x + width / 2, y + height / 2, event) - width / 2;
    if (away < least) [nearest, least] = [head, away];
  }
  return nearest?.closest(".note");
}
