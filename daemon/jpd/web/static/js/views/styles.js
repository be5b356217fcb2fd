// Styles: what jpd heard in one, in words and on scales, beside another if wanted.

import { daemon } from "../daemon.js";
import { byId, html, offer, reveal, write } from "../dom.js";
import { onPress } from "../parts/notices.js";
import { router } from "../router.js";
import { coalesced } from "../signals.js";
import { learnPresets, styleGroups } from "./style-choice.js";

const SIDES = ["first", "second"];

export function startStyles() {
  const [menu, against] = [byId("portrait-style"), byId("portrait-against")];
  const show = coalesced(async () => {
    if (router.view !== "styles" || !daemon.connected) return;
    await learnPresets();
    const groups = styleGroups();
    const own = groups.Yours[1] ?? groups.Presets[0] ?? groups.Yours[0];
    offer(menu, groups, addressed() ?? (menu.value || own[0]));
    offer(against, { "": [["", "Nothing"]], ...groups });
    reveal({ "portrait-identify": daemon.status.last_take && groups.Yours.length > 1 });
    try {
      draw(await daemon.request("style/describe", { name: menu.value, against: against.value || null }));
    } catch (error) {
      draw({ styles: [] });
      write({ "portrait-verdict": error.message });
    }
  });
  router.on("change", show);
  daemon.watch((status) => [status.styles, status.last_take], show);
  menu.oninput = () => router.go("styles", encodeURIComponent(menu.value), { replace: true });
  against.oninput = show;

  onPress("portrait-audition", () => daemon.request("style/audition", { style: menu.value }));
  onPress("portrait-identify", async () => write({ "portrait-verdict": (await daemon.request("style/identify")).verdict }));
}

function addressed() {
  try {
    return router.take && decodeURIComponent(router.take);
  } catch {
    return null;
  }
}

function draw({ styles, near }) {
  const verdicts = { true: "One pianist could have played both.", false: "These two are far apart." };
  write({ "portrait-verdict": verdicts[near] ?? "" });
  byId("portrait-words").replaceChildren(...styles.map(told));
  byId("portrait-traits").replaceChildren(...(styles[0]?.traits ?? []).map((_, row) => scale(styles, row)));
}

function told({ name, about, words }, side) {
  return html(
    "section",
    { class: SIDES[side] },
    html("h2", {}, name === "live" ? "Latest playing" : name),
    html("p", { class: "muted" }, about),
    html("h3", {}, "Against most pianists, with the same notes"),
    html("ul", {}, ...words.map((sentence) => html("li", {}, sentence))),
  );
}

function scale(styles, row) {
  const { name, low, high } = styles[0].traits[row];
  const marks = styles.map((style, side) => {
    const { place } = style.traits[row];
    const reading = Math.abs(place) < 0.15 ? "as most pianists" : place < 0 ? low : high;
    const mark = html("i", { class: SIDES[side], role: "img", "aria-label": `${style.name}: ${reading}` });
    mark.style.setProperty("--place", place);
    return mark;
  });
  const ends = [low, high].map((word) => html("span", { "aria-hidden": "true" }, word));
  return html("div", {}, html("dt", {}, name), html("dd", {}, ends[0], html("div", {}, marks), ends[1]));
}
