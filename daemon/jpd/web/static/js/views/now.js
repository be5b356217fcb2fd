// Now: the latest bars while a take is being played, and the last take in between.

import { daemon } from "../daemon.js";
import { byId, reveal, write } from "../dom.js";
import { Corrections } from "../parts/corrections.js";
import { askToSaveStyle } from "../parts/dialogs.js";
import { isAttached } from "../parts/frame.js";
import { startKeys } from "../parts/keys.js";
import { showStyle } from "../parts/meters.js";
import { onPress } from "../parts/notices.js";
import { Sheet } from "../parts/sheet.js";
import { router } from "../router.js";
import { capital, count, line, takeSize, takeTitle } from "../words.js";

const LONGEST_SHOWN = 1500; // notes; engraving a longer take whole would keep the next one's first bars waiting
const NUDGE_MS = 40000; // the engraver leaves after a minute of rest, and would be late for the next first note

let sheet;
let corrections;
let live = null; // {take, played}, of the take being played or the one that this page heard last

export function startNow() {
  sheet = new Sheet(byId("now-sheet"));
  corrections = new Corrections(sheet, byId("now-corrections"));
  startKeys(byId("now-keys"));
  daemon.on("connected", nudgeEngraver);
  setInterval(nudgeEngraver, NUDGE_MS);
  daemon.watch((status) => [status.take, status.last_take], chooseScore);
  daemon.on("status", showState);
  daemon.on("event/transcript", ({ take, played }) => {
    if (take !== daemon.status.take) return;
    live = { take, played };
    sheet.refresh();
    showState(daemon.status);
  });
  daemon.on("event/take", ({ take, state }) => {
    if (state !== "deleted" || take !== live?.take) return;
    live = null;
    chooseScore(daemon.status);
    showState(daemon.status);
  });
  daemon.on("event/style", ({ descriptors }) => showStyle(descriptors));
  showStyle(null);

  onPress("now-offer", async () => {
    const { score, bar_index } = daemon.status.recognised;
    await daemon.request("practice/start", { score, bar_index });
    router.go("practice");
  });
  onPress("now-end", () => daemon.request("take/end"));
  onPress("now-listen", () => daemon.request("take/play", { now: true }));
  onPress("now-capture", () =>
    askToSaveStyle("style/capture", { takes: [daemon.status.take ?? daemon.status.last_take.take] }),
  );
}

function nudgeEngraver() {
  if (daemon.connected && !daemon.status.playing && !document.hidden && !byId("now").hidden)
    daemon.request("page/lines", { width: sheet.width, have: [] }).catch(() => null);
}

/** Whether the take that this page heard is the newest, even if it has yet to be stored. */
const heardNewest = (last) => live?.played > 0 && (!last || live.take >= last.take);
const isShort = (last) => Math.max(last?.notes ?? 0, heardNewest(last) ? live.played : 0) <= LONGEST_SHOWN;

function chooseScore({ take, last_take: last }) {
  if (take) {
    if (take !== live?.take) live = { take, played: 0 };
    sheet.show({ what: "live" }, { keep: true });
  } else if (last && isShort(last)) {
    sheet.show({ what: "take" }, { keep: heardNewest(last) }); // unnamed, it waits for a take that is being stored
  }
}

function showState({ playing, take, last_take: last, minutes_today: minutes, ports, recognised, practice }) {
  const today = minutes >= 1 && `${count(Math.round(minutes), "minute")} today`;
  const scored = playing || heardNewest(last) || (last && isShort(last));
  const resting = !playing && last;
  const about = playing ? [live.played && count(live.played, "note")] : last ? [takeTitle(last), takeSize(last)] : [];
  write({ "now-title": playing ? "Writing it down" : last ? "Last take" : "", "now-detail": line(...about, today) });
  write(invitation(ports.in));
  write({ "now-offer-text": recognised ? `Practise from bar ${recognised.bar}: ${recognised.title}` : "" });
  reveal({ "now-offer": recognised && !practice });
  byId("now-title").classList.toggle("live", playing);
  if (last) byId("now-open").href = `#takes/${last.take}`;
  reveal({ "now-end": playing, "now-listen": resting, "now-open": resting, "now-capture": playing || last });
  reveal({ "now-sheet": scored, "now-keys": playing, "now-empty": !scored });
  corrections.about(scored ? (take ?? (heardNewest(last) ? live : last).take) : null);
}

function invitation(port) {
  const otherwise = "With no keyboard at hand, drop in a MIDI file or a recording.";
  let advice = `The score appears here as you play, and every take is kept. ${otherwise}`;
  if (port.error) advice = `${capital(port.error)}.`;
  else if (!port.connected && port.virtual) advice = `The MIDI driver is not ready; jpd keeps trying. ${otherwise}`;
  else if (!port.connected && port.name === "auto") advice = `Plug it in and switch it on. ${otherwise}`;
  else if (!port.connected) advice = `jpd is looking for “${port.name}”. Plug it in and switch it on. ${otherwise}`;
  else if (!isAttached(port))
    advice = `Tap “No keyboard” above to choose one, or connect it to the port ${port.name}. ${otherwise}`;
  return { "now-invitation": isAttached(port) ? "Play something" : "Waiting for the keyboard", "now-advice": advice };
}
