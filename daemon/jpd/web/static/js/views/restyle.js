// Takes: hearing a take before and after it is moved towards a style.

import { daemon } from "../daemon.js";
import { byId, offer, reveal, write } from "../dom.js";
import { attempt } from "../parts/notices.js";
import { CHARACTER, addSliders } from "../parts/sliders.js";
import { router } from "../router.js";
import { barRange } from "../words.js";
import { learnPresets, styleGroups } from "./style-choice.js";

let take;

export function startRestyling() {
  const [dialog, strength] = [byId("restyle-dialog"), byId("restyle-strength")];
  const character = addSliders(byId("restyle-character"), CHARACTER);
  const restyle = (how) =>
    daemon.request("take/restyle", {
      take,
      style: byId("restyle-style").value || null,
      strength: strength.valueAsNumber / 100,
      bars: barRange(byId("restyle-from").value, byId("restyle-to").value),
      ...character(),
      ...how,
    });
  strength.style.setProperty("--from", "0%");
  strength.oninput = () => {
    write({ "restyle-share": `${strength.value}%` });
    strength.style.setProperty("--to", `${strength.value}%`);
  };
  strength.oninput();

  dialog.querySelector("form").onsubmit = (event) => {
    event.preventDefault();
    run("restyle-after", () => restyle({ now: true }));
  };
  const buttons = {
    "restyle-before": () => daemon.request("take/play", { take, now: true }),
    "restyle-stop": () => daemon.request("skip"),
    "restyle-close": () => dialog.close(),
    "restyle-keep": async () => {
      router.go("takes", (await restyle({ keep: true })).take);
      dialog.close();
    },
  };
  for (const [id, work] of Object.entries(buttons)) byId(id).onclick = () => run(id, work);
  daemon.watch(
    (status) => status.playback.item,
    ({ playback }) => (byId("restyle-stop").disabled = !playback.item),
  );
}

export async function askToRestyle(id) {
  if (id !== take) byId("restyle-from").value = byId("restyle-to").value = "";
  take = id;
  await learnPresets();
  const [menu, groups] = [byId("restyle-style"), styleGroups()];
  const first = (groups.Yours[1] ?? groups.Presets[0] ?? [""])[0];
  offer(menu, { ...groups, "": [["", "Its own style, played afresh"]] }, menu.length ? menu.value : first);
  reveal({ "restyle-fault": false });
  byId("restyle-dialog").showModal();
}

function run(button, work) {
  reveal({ "restyle-fault": false });
  attempt(byId(button), work, (text) => Object.assign(byId("restyle-fault"), { textContent: text, hidden: false }));
}
