// Play: the form that puts a score in the queue.

import { byId, html } from "../dom.js";
import { attempt, notify, onPress } from "../parts/notices.js";
import { Picker } from "../parts/picker.js";
import { capital } from "../words.js";
import { chosenStyle, startStyleChoice } from "./style-choice.js";

const STEERING = ["loudness", "range", "rubato", "legato", "pedal", "balance"];

/** Returns its score picker. */
export function startOrder() {
  const picker = new Picker(byId("play-picker"), "play");
  const sliders = STEERING.map(addSlider);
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
        ...Object.fromEntries(sliders.map((slider) => [slider.name, slider.valueAsNumber])),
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

function addSlider(name) {
  const slider = html("input", { type: "range", name, min: -1, max: 1, step: 0.1, value: 0 });
  const reading = html("output", { "aria-hidden": "true" });
  const show = () => {
    const value = slider.valueAsNumber;
    const signed = value ? `${value > 0 ? "+" : "−"}${Math.abs(value).toFixed(1)}` : "0";
    const hand = name === "balance" && value && `${value > 0 ? "R" : "L"} ${Math.abs(value).toFixed(1)}`;
    reading.value = hand || (name === "pedal" && value === -1 ? "none" : signed);
    slider.style.setProperty("--from", `${50 + 50 * Math.min(value, 0)}%`);
    slider.style.setProperty("--to", `${50 + 50 * Math.max(value, 0)}%`);
  };
  slider.oninput = show;
  slider.ondblclick = () => {
    slider.value = 0;
    show();
  };
  show();
  byId("steering").append(html("label", { class: "slider" }, html("span", {}, capital(name)), slider, reading));
  return slider;
}
