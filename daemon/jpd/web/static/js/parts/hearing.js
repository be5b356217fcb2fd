// Recordings: how far the daemon has heard one, and making one with the microphone.
import { daemon } from "../daemon.js";
import { byId, reveal, write } from "../dom.js";
import { clock, timeOfDay } from "../words.js";
import { makeTake } from "./drop.js";
import { onPress } from "./notices.js";

// What browsers do for a voice takes the sustain and the dynamics out of a piano.
const AS_IT_IS = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };

export function startHearing() {
  daemon.watch(
    (status) => status.hearing,
    ({ hearing }) => {
      reveal({ hearing });
      write({ "hearing-title": hearing ? `Hearing “${hearing.title}”` : "" });
      byId("hearing-done").value = hearing?.percent ?? 0;
    },
  );
  onPress("hearing-cancel", () => daemon.request("take/cancel"));
  reveal({ "takes-record": navigator.mediaDevices && window.MediaRecorder }); // on localhost, and over HTTPS
  onPress("takes-record", record);
}

async function record() {
  const stream = await navigator.mediaDevices.getUserMedia({ audio: AS_IT_IS }).catch(({ name }) => {
    throw new Error(name === "NotFoundError" ? "there is no microphone" : "the browser did not allow the microphone");
  });
  const recorder = new MediaRecorder(stream, { audioBitsPerSecond: 192000 });
  const [dialog, parts, began] = [byId("record-dialog"), [], Date.now()];
  const showTime = () => write({ "record-time": clock((Date.now() - began) / 1000) });
  recorder.ondataavailable = ({ data }) => parts.push(data) && showTime();
  recorder.onstop = () => {
    for (const track of stream.getTracks()) track.stop();
    dialog.close();
    if (dialog.returnValue !== "discard") makeTake(new File(parts, `Recording at ${timeOfDay(began)}.sound`));
  };
  dialog.onclose = () => recorder.stop();
  byId("record-discard").onclick = () => dialog.close("discard");
  byId("record-keep").onclick = () => dialog.close();
  dialog.returnValue = "";
  showTime();
  recorder.start(1000);
  dialog.showModal();
}
