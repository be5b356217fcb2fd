// Play: picking a style or a blend of two, and looking after the stored ones.

import { daemon } from "../daemon.js";
import { byId, offer, reveal, write } from "../dom.js";
import { askToDelete, askToSaveStyle } from "../parts/dialogs.js";
import { onPress } from "../parts/notices.js";
import { router } from "../router.js";
import { coalesced } from "../signals.js";

const LIVE = "live";

let presets = null; // their names, once known

/** Name to weight; empty for the default. */
function weights() {
  const [first, second, share] = [byId("style").value, byId("second-style").value, byId("blend").valueAsNumber];
  if (!first) return {};
  return second && second !== first ? { [first]: (100 - share) / 100, [second]: share / 100 } : { [first]: 1 };
}

/** As commands take it; null for the default. */
export function chosenStyle() {
  const parts = Object.entries(weights());
  return parts.length === 1 ? parts[0][0] : parts.map((part) => part.join(":")).join(",") || null;
}

export async function learnPresets() {
  const answer = await daemon.request("style/list").catch(() => null); // the names alone are enough to play with
  presets = answer?.styles.filter((style) => style.preset).map((style) => style.name) ?? presets;
}

export function startStyleChoice() {
  const fetchPresets = coalesced(async () => {
    if (router.view !== "play" || !daemon.connected) return;
    await learnPresets();
    offerStyles();
  });
  daemon.watch(
    (status) => [status.styles, status.style],
    () => {
      offerStyles();
      fetchPresets();
    },
  );
  router.on("change", fetchPresets);
  for (const id of ["style", "second-style", "blend"]) byId(id).oninput = showChoice;

  onPress("style-use", () => daemon.request("style/use", { name: chosenStyle() }));
  onPress("style-save", () => {
    askToSaveStyle("style/blend", { styles: weights() }, (name) => {
      byId("second-style").value = "";
      offerStyles(name);
    });
  });
  onPress("style-delete", () => {
    const name = chosenStyle();
    askToDelete(`the style “${name}”`, () => daemon.request("style/delete", { name }));
  });
}

/** Every style, as the groups of a menu. */
export function styleGroups(saved) {
  const styles = [...new Set(daemon.status.styles.concat(saved ?? []))];
  const pairs = (names) => names.map((name) => [name, name]);
  return {
    Yours: [[LIVE, "Latest playing"], ...pairs(styles.filter((name) => !presets?.includes(name)))],
    Presets: pairs(styles.filter((name) => presets?.includes(name))),
  };
}

/** A style that has just been `saved` is chosen, even if the status has yet to list it. */
function offerStyles(saved) {
  const { style } = daemon.status;
  const groups = styleGroups(saved);
  offer(byId("style"), { "": [["", style ? `Default: ${style}` : "Suggested"]], ...groups }, saved);
  offer(byId("second-style"), { "": [["", "Nothing"]], ...groups });
  showChoice();
}

function showChoice() {
  const [names, chosen, share] = [Object.keys(weights()), chosenStyle(), byId("blend").valueAsNumber];
  byId("second-style").disabled = !chosen;
  write({ "blend-shares": `${100 - share} : ${share}`, "style-use": chosen ? "Make default" : "Clear default" });
  reveal({
    "blend-row": names.length > 1,
    "style-use": chosen !== daemon.status.style,
    "style-audition": chosen,
    "style-save": names.length > 1,
    "style-delete": names.length === 1 && chosen !== LIVE && presets && !presets.includes(chosen),
  });
}
