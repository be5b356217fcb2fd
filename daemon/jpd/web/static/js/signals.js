// Two small ways for the parts of the page to wait for each other.

export class Signals {
  #target = new EventTarget();

  on(name, listener) {
    this.#target.addEventListener(name, (event) => listener(event.detail));
  }

  emit(name, detail) {
    this.#target.dispatchEvent(new CustomEvent(name, { detail }));
  }
}

export const sleep = (seconds) => new Promise((resolve) => setTimeout(resolve, seconds * 1000));

/** Calls that come while `work` runs or rests become one more run, so a slow daemon never gets a backlog. */
export function coalesced(work, restSeconds = 0) {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    try {
      while (wanted) {
        wanted = false;
        await work();
        if (restSeconds) await sleep(restSeconds);
      }
    } finally {
      running = false;
    }
  };
}
