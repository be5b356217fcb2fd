// Takes: those that were deleted, and can still be brought back.

import { daemon } from "../daemon.js";
import { byId, html, refill, write } from "../dom.js";
import { attempt, onPress } from "../parts/notices.js";
import { takeSize, takeTitle } from "../words.js";

export function startDeleted() {
  onPress("takes-deleted", async () => {
    await load();
    byId("deleted-dialog").showModal();
  });
  byId("deleted-close").onclick = () => byId("deleted-dialog").close();
}

async function load() {
  const { takes } = await daemon.request("take/list", { deleted: true, limit: 1000 });
  write({ "deleted-advice": `${takes.length ? "Each" : "There are none. A deleted take"} is kept for 30 days.` });
  refill(byId("deleted-list"), takes.map(row));
}

function row(take) {
  const restore = () => daemon.request("take/restore", { take: take.take }).then(load);
  const click = () => attempt(button, restore, (text) => write({ "deleted-advice": text }));
  const button = html("button", { "aria-label": `Bring back ${takeTitle(take)}`, click }, "Bring back");
  const words = [html("span", {}, takeTitle(take)), html("span", { class: "muted" }, takeSize(take))];
  return html("li", {}, html("div", {}, words), button);
}
