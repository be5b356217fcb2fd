// A keyboard that shows which keys are down, at once: the score needs a moment to be sure of a note.

import { daemon } from "../daemon.js";
import { svg } from "../dom.js";

const [LOWEST, HIGHEST] = [21, 108];
const isBlack = (pitch) => [1, 3, 6, 8, 10].includes(pitch % 12);

export function startKeys(host) {
  const keys = new Map();
  let whites = 0;
  for (let pitch = LOWEST; pitch <= HIGHEST; pitch++) {
    const shape = isBlack(pitch)
      ? { class: "black", x: whites - 0.3, width: 0.6, height: 0.6 }
      : { x: whites++, width: 1, height: 1 };
    keys.set(pitch, svg("rect", { ...shape, "data-pitch": pitch }));
  }
  const whitesFirst = [...keys].sort(([one], [other]) => isBlack(one) - isBlack(other)).map(([, key]) => key);
  host.append(svg("svg", { viewBox: `0 0 ${whites} 1`, preserveAspectRatio: "none" }, whitesFirst));

  daemon.on("page/keys", ({ moves }) => {
    for (const [pitch, down] of moves) keys.get(pitch)?.classList.toggle("down", down);
  });
  daemon.watch(
    (status) => status.take,
    () => keys.forEach((key) => key.classList.remove("down")),
  );
}
