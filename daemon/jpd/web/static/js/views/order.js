// Play: the form that puts a score in the queue.

import { byId } from "../dom.js";
import { attempt, notify, onPress } from "../parts/notices.js";
import { Picker } from "../parts/picker.js";
import { CHARACTER, addSliders } from "../parts/sliders.js";
import { capital } from "../words.js";
import { chosenStyle, startStyleChoice } from "./style-choice.js";

const STEERING = ["loudness", "range", "rubato", "legato", "pedal", "balance", ...CHARACTER];

/** Returns its score picker. */
export function startOrder() {
  const picker = new Picker(byId("play-picker"), "play");
  const steering = addSliders(byId("steering"), STEERING);
  startStyleChoice();
  onPress("style-audition", async () => {
    await picker.send("style/audition", { style: chosenStyle() });
    byId("play").scrollTo({ top: 0 });
  });

  byId("order").onsubmit = (event) => {
    event.preventDefault();
    const now = event.submitter === byId("order-now");
    attempt(event.submitter, async () => {
      const answer = await picker.send("queue/add", {
        ...steering(),
        style: chosenStyle(),
        tempo: byId("tempo").valueAsNumber || null,
        repeats: byId("repeats").value,
        chords: byId("chords").value === "on",
        now,
      });
      if (now) byId("play").scrollTo({ top: 0 });
      else notify(["Added to the queue.", ...(answer?.warnings ?? []).map((text) => `${capital(text)}.`)].join(" "));
    });
  };
  return picker;
}
