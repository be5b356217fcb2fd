// Which view is showing. The address is #view or #view/take, so Back and bookmarks work.

import { byId } from "./dom.js";
import { Signals } from "./signals.js";

export const VIEWS = ["now", "takes", "play", "practice", "styles", "progress"];

class Router extends Signals {
  view = null;
  take = null;

  start() {
    addEventListener("hashchange", () => this.#follow());
    this.#follow();
  }

  go(view, take = null, { replace = false } = {}) {
    const address = take ? `#${view}/${take}` : `#${view}`;
    if (address !== location.hash) history[replace ? "replaceState" : "pushState"](null, "", address);
    this.#follow();
  }

  #follow() {
    const [view, take] = location.hash.slice(1).split("/");
    this.view = VIEWS.includes(view) ? view : VIEWS[0];
    this.take = take || null;
    for (const name of VIEWS) {
      const link = document.querySelector(`nav a[href="#${name}"]`);
      byId(name).hidden = name !== this.view;
      if (name === this.view) {
        link.setAttribute("aria-current", "page");
        document.title = `${link.textContent} · jpd`;
      } else link.removeAttribute("aria-current");
    }
    this.emit("change");
  }
}

export const router = new Router();
