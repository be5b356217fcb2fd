// The link to jpd. Signals: "status", "event/<kind>", "connected" (after the first status) and "disconnected".

import { Signals } from "./signals.js";

const SILENCE_MS = 15000; // the server sends something every 5 s
const LONGEST_WAIT_MS = 3000;

class Daemon extends Signals {
  status = null;
  connected = false;
  #waitMs = 0;

  /** A command's data, or an Error with the daemon's words. */
  request(command, args = {}) {
    return this.post(`/request/${command}`, JSON.stringify(args), "application/json");
  }

  async post(route, body, type) {
    let answer;
    try {
      const response = await fetch(route, { method: "POST", headers: { "Content-Type": type }, body });
      answer = await response.json();
    } catch {
      throw new Error("jpd is out of reach: check that it is running");
    }
    if (answer.status !== "ok") throw new Error(answer.error);
    return answer.data;
  }

  connect() {
    const socket = new WebSocket(`${location.origin.replace(/^http/, "ws")}/events`);
    const giveUp = () => {
      clearTimeout(watchdog);
      socket.onmessage = socket.onclose = null;
      socket.close();
      this.#reconnect();
    };
    let watchdog = setTimeout(giveUp, SILENCE_MS);
    socket.onclose = giveUp;
    socket.onmessage = ({ data }) => {
      clearTimeout(watchdog);
      watchdog = setTimeout(giveUp, SILENCE_MS);
      this.#hear(JSON.parse(data));
    };
  }

  /** Calls back at each connection, and whenever the part of the status that `pick` returns has changed. */
  watch(pick, listener) {
    let before;
    this.on("disconnected", () => (before = undefined));
    this.on("status", (status) => {
      const now = JSON.stringify([pick(status)]);
      if (now === before) return;
      before = now;
      listener(status);
    });
  }

  #hear({ topic, payload }) {
    if (topic !== "status") return this.emit(topic, payload);
    if (this.status && this.status.version !== payload.version) return location.reload();
    const fresh = !this.connected;
    this.status = payload;
    this.connected = true;
    this.#waitMs = 0;
    this.emit("status", payload);
    if (fresh) this.emit("connected");
  }

  async #reconnect() {
    this.connected = false;
    this.emit("disconnected");
    this.#waitMs = Math.min(2 * this.#waitMs + 250, LONGEST_WAIT_MS);
    setTimeout(() => this.connect(), this.#waitMs);
    // A socket does not say why it was refused. If the token has changed, loading again brings the form.
    const response = await fetch("/", { method: "HEAD" }).catch(() => null);
    if (response?.status === 401) location.reload();
  }
}

export const daemon = new Daemon();
