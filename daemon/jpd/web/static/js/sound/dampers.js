// When each note stops sounding, which the pedal may put off.

const SUSTAIN = 64;
const PEDAL_DOWN = 64;
const LONGEST_RING_SECONDS = 8; // under a pedal that is not lifted, or not yet known to be

/**
 * Notes are [onset, release, pitch, velocity] and pedals [seconds, controller, value]. The result has the same rows,
 * each with the time that its damper falls, or its key is struck again, in place of the release.
 */
export function withDampers(notes, pedals) {
  const spans = [];
  for (const [seconds, , value] of pedals.filter(([, controller]) => controller === SUSTAIN)) {
    const open = spans.at(-1)?.up === Infinity;
    if (value >= PEDAL_DOWN && !open) spans.push({ down: seconds, up: Infinity });
    else if (value < PEDAL_DOWN && open) spans.at(-1).up = seconds;
  }
  const latest = new Map();
  let first = 0; // the spans before this one ended before the present note began
  return notes.map(([onset, release, pitch, velocity]) => {
    while (spans[first]?.up <= onset) first++;
    let at = first;
    while (spans[at]?.up <= release) at++;
    const end = spans[at]?.down <= release ? Math.min(spans[at].up, release + LONGEST_RING_SECONDS) : release;
    const [row, earlier] = [[onset, end, pitch, velocity], latest.get(pitch)];
    if (earlier) earlier[1] = Math.min(earlier[1], onset);
    latest.set(pitch, row);
    return row;
  });
}
