// Choosing a score: a file of the user's, one from the library, a take's, or the example.

import { daemon } from "../daemon.js";
import { html, icon, offer } from "../dom.js";
import { chooseFiles, upload } from "../files.js";
import { router } from "../router.js";
import { coalesced } from "../signals.js";
import { takeTitle } from "../words.js";

const RECENT_TAKES = 20;

export class Picker {
  #select = html("select");
  #files = [];
  #scores = [];
  #takes = [];

  /** The lists are fetched whenever `view` is opened. */
  constructor(host, view) {
    const open = () => chooseFiles(([file]) => this.choose(file));
    host.append(
      html("label", { class: "field" }, "Score", this.#select),
      html("button", { type: "button", "aria-label": "Open a score file", click: open }, icon("upload"), "Open"),
    );
    this.#offer();
    const fetchLists = coalesced(async () => router.view === view && daemon.connected && this.#fetchLists());
    router.on("change", fetchLists);
    daemon.watch((status) => status.last_take, fetchLists);
  }

  choose(file) {
    this.#offer(`file:${this.#files.push(file) - 1}`);
  }

  /** Sends a command that takes a score, with the chosen one. */
  async send(command, args = {}) {
    const [, kind, name] = this.#select.value.match(/^(\w+):([^]*)$/);
    if (kind === "file") return upload(command, this.#files[name], args);
    const score = kind === "example" ? { musicxml: await (await fetch("/example.musicxml")).text() } : { [kind]: name };
    return daemon.request(command, { ...args, ...score });
  }

  async #fetchLists() {
    const lists = [daemon.request("score/list"), daemon.request("take/list", { limit: RECENT_TAKES })];
    const [library, recent] = await Promise.allSettled(lists); // a list that fails stays as it was
    this.#scores = library.value?.scores ?? this.#scores;
    this.#takes = recent.value?.takes ?? this.#takes;
    this.#offer();
  }

  #offer(chosen) {
    const groups = {
      "Opened here": this.#files.map((file, index) => [`file:${index}`, file.name]),
      Library: this.#scores.map((name) => [`score:${name}`, name]),
      Example: [["example:", "Für Elise"]],
      "Recent takes": this.#takes.map((take) => [`take:${take.take}`, takeTitle(take)]),
    };
    offer(this.#select, groups, chosen);
  }
}
