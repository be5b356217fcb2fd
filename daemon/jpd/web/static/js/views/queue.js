// Play: the queue.

import { daemon } from "../daemon.js";
import { byId, html, icon, refill, reveal } from "../dom.js";
import { attempt, notify, onPress } from "../parts/notices.js";
import { coalesced } from "../signals.js";
import { capital, line } from "../words.js";

export function startQueue() {
  daemon.watch((status) => [status.queue_length, status.playback], coalesced(load));
  onPress("queue-clear", () => daemon.request("queue/clear"));
  onPress("panic", async () => {
    await daemon.request("panic");
    notify("Every key and pedal is released.");
  });
}

async function load() {
  const queue = await daemon.request("queue/list").catch(() => null); // it is asked for again on reconnecting
  if (!queue) return;
  refill(byId("queue-items"), queue.items.map(row));
  reveal({ "queue-empty": !queue.items.length, "queue-clear": queue.items.length });
}

function row({ item, title, style, state }) {
  const click = ({ currentTarget }) => attempt(currentTarget, () => daemon.request("queue/remove", { item }));
  return html(
    "li",
    { "aria-current": state !== "waiting" && "true" },
    html("div", {}, html("span", {}, title), html("span", { class: "muted" }, line(capital(state), style))),
    html("button", { class: "round", "data-key": item, "aria-label": `Remove ${title}`, click }, icon("close")),
  );
}
