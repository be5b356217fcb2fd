// "Other ways to bar it": the first line of each of a take's readings. A tap keeps one.

import { daemon } from "../daemon.js";
import { byId, html } from "../dom.js";
import { line } from "../words.js";
import { parsePage } from "./engraving.js";
import { upbeatWords } from "./hints.js";
import { attempt } from "./notices.js";

const BARRING = ["time", "tempo", "upbeat", "values", "beat_one"]; // the hints that a reading takes the place of
let latest; // the request whose answer is wanted

export function offerReadings(take, hints, keep) {
  const [dialog, list] = [byId("readings-dialog"), byId("readings")];
  const fault = dialog.querySelector(".fault");
  const fail = (text) => Object.assign(fault, { textContent: text, hidden: false });
  const [running, told] = [take === daemon.status.take, { key: hints.key, swing: hints.swing }];

  // The readings of a take that is still growing change places, so it is given what the picture shows.
  const choose = (row) => keep(running ? row.hints : { ...told, reading: row.reading > 1 ? row.reading : null });
  const card = (row) => {
    const click = () => attempt(element, () => choose(row).then(() => dialog.close()), fail);
    const { time, tempo, swing } = row.hints;
    const words = line(upbeatWords(row.upbeat), tempo && `tempo ${Math.round(tempo)}`, swing && "swing");
    const present = isPresent(row, hints, running);
    const caption = html("span", {}, html("strong", {}, time), " ", words, present && html("em", {}, " Now showing"));
    const element = html("button", { "aria-current": present && "true", click }, caption, picture(row.svg));
    return element;
  };

  fault.hidden = true;
  list.replaceChildren(html("p", { class: "muted" }, "Counting the bars again…"));
  dialog.querySelector(".cancel").onclick = () => dialog.close();
  dialog.showModal();
  const width = Math.round(2.6 * list.clientWidth + 400);
  const request = (latest = daemon.request("take/readings", { ...told, take, width }));
  request
    .then(({ readings }) => request === latest && list.replaceChildren(...readings.map(card)))
    .catch(({ message }) => {
      if (request !== latest) return;
      list.replaceChildren();
      fail(message);
    });
}

function isPresent(row, hints, running) {
  if (BARRING.every((name) => hints[name] == null)) return !running && row.reading === (hints.reading ?? 1);
  return !hints.values && ["time", "beat_one"].every((name) => `${hints[name]}` === `${row.hints[name]}`);
}

function picture(text) {
  const host = html("div");
  const pages = html("div", { class: "pages" }, parsePage(text));
  host.attachShadow({ mode: "open" }).append(html("link", { rel: "stylesheet", href: "/css/sheet.css" }), pages);
  return host;
}
