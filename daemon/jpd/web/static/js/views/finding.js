// Takes: searching by playing. While it is on, the takes that hold the latest playing are listed.

import { daemon } from "../daemon.js";
import { byId } from "../dom.js";

const FEWEST_NOTES = 8;
const INVITATION = "Play a few bars, in any key.";

let phrase = null; // the take in which they are being played

export const isFinding = () => byId("takes-by-playing").ariaPressed === "true";

export function startFinding(reload) {
  byId("takes-by-playing").onclick = () => {
    byId("takes-by-playing").ariaPressed = !isFinding();
    phrase = null;
    reload();
  };
  daemon.on("event/transcript", ({ take, played }) => {
    if (!isFinding() || played < FEWEST_NOTES) return;
    phrase = take;
    reload();
  });
}

/** The rows, and a remark to go above them. */
export async function find() {
  if (!phrase) return { found: [], remark: INVITATION };
  try {
    const { takes } = await daemon.request("take/find", { take: phrase });
    return { found: takes, remark: takes.length ? null : "No take has those bars. Play some more." };
  } catch (error) {
    return { found: [], remark: `${INVITATION} (${error.message})` };
  }
}
