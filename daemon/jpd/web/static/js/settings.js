// What this browser remembers. Where storage is forbidden, a setting lasts until the page is closed.

import { Signals } from "./signals.js";

const KEY = "jpd-1";

class Settings extends Signals {
  zoom = 0; // steps larger or smaller
  sound = null; // true or false once chosen; until then, on if no instrument is attached

  constructor() {
    super();
    try {
      const { zoom, sound } = JSON.parse(localStorage.getItem(KEY));
      if (Number.isInteger(zoom)) this.zoom = zoom;
      if (typeof sound === "boolean") this.sound = sound;
    } catch {
      // nothing is stored yet
    }
  }

  set(name, value) {
    this[name] = value;
    try {
      localStorage.setItem(KEY, JSON.stringify({ zoom: this.zoom, sound: this.sound }));
    } catch {
      // see above
    }
    this.emit(name);
  }
}

export const settings = new Settings();
