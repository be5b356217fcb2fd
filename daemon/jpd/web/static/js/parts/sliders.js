// Steering sliders, each from -1 to 1.
import { html } from "../dom.js";
import { capital } from "../words.js";

export const CHARACTER = ["singing", "crisp", "steady"];

/** Returns a function that gives their values, by name. */
export function addSliders(host, names) {
  const sliders = names.map((name) => addSlider(host, name));
  return () => Object.fromEntries(sliders.map((slider) => [slider.name, slider.valueAsNumber]));
}

function addSlider(host, name) {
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
  host.append(html("label", { class: "slider" }, html("span", {}, capital(name)), slider, reading));
  return slider;
}
