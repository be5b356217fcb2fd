"""From a key press to the page: the first sign of it, and the note drawn, beside the transcript's own lag.

A performance is played in through a JACK server while Chromium shows the page at a tablet's size. A change counts when
the frame that has it has been drawn. The same passage is then played with no page, on all cores and on one.
"""

import argparse
import shutil
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import sync_playwright

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_performance
from jptrain.bench.passages import looped, messages_of, percentiles
from jptrain.bench.rig import Rig, Timed, jack_server, running_daemon

_WATCH = """() => {
  window.seen = { keys: [], notes: [] };
  const painted = (list, value) => requestAnimationFrame(() => setTimeout(() => list.push([Date.now() / 1000, value])));
  new MutationObserver((changes) => {
    for (const { target, oldValue } of changes)
      if (!oldValue?.includes("down")) painted(seen.keys, Number(target.dataset.pitch));
  }).observe(document.getElementById("now-keys"), { subtree: true, attributeOldValue: true });
  new MutationObserver((changes) => {
    const lines = changes.flatMap((change) => [...change.addedNodes]);
    painted(seen.notes, lines.flatMap((line) => [...line.querySelectorAll(".note")].map((note) => note.id)));
  }).observe(document.getElementById("now-sheet").shadowRoot.querySelector(".pages"), { childList: true });
}"""


def run(argv: list[str]) -> None:
    parser = argparse.ArgumentParser("jptrain bench page", description=__doc__)
    parser.add_argument("performance", type=Path, help="a MIDI file")
    parser.add_argument("--passage", type=float, default=60, help="seconds of playing for each measure (60)")
    parser.add_argument("--screenshot", type=Path, metavar="PNG", help="of the page at the end of the passage")
    parser.add_argument("--jpd", default=str(Path(sys.executable).with_name("jpd")), help="the executable")
    args = parser.parse_args(argv)
    if args.passage <= 0:
        parser.error("--passage must be above 0")
    if not (chromium := shutil.which("chromium")):
        raise JpdError("chromium: not found; install it (Debian: chromium)")
    passage = messages_of(looped(read_performance(args.performance), args.passage))
    with tempfile.TemporaryDirectory() as data, jack_server(), running_daemon(args.jpd, Path(data)) as rig:
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
            page = browser.new_page(viewport={"width": 1180, "height": 820})
            page.goto(rig.url)
            page.evaluate(_WATCH)
            page.wait_for_timeout(3000)
            presses = rig.play(passage)
            lag = rig.lag(presses)
            page.wait_for_timeout(1000)
            _report(presses, lag, page.evaluate("seen"))
            if args.screenshot:
                page.screenshot(path=args.screenshot)
        _on_one_core(rig, passage)


def _report(presses: list[tuple[float, int]], lag: np.ndarray, seen: dict[str, Any]) -> None:
    pressed = np.array([seconds for seconds, _ in presses]) + time.time() - time.monotonic()
    lit, drawn = defaultdict(list), dict[int, float]()
    for seconds, pitch in seen["keys"]:
        lit[pitch].append(seconds)
    for seconds, ids in reversed(seen["notes"]):
        drawn |= {int(name[1:]): seconds for name in ids if name[0] == "n" and name[1:].isdigit()}
    signs = np.array([
        next((seconds - at for seconds in lit[pitch] if seconds > at), np.inf)
        for at, (_, pitch) in zip(pressed, presses, strict=True)
    ])  # fmt: skip
    notes = np.array([seconds - pressed[press] for press, seconds in drawn.items()])
    beyond = 1000 * (np.percentile(notes, 95) - np.percentile(lag, 95))
    print(f"first sign on the page: {percentiles(signs)}")
    print(f"in the transcript: {percentiles(lag)}")
    print(f"note drawn: {percentiles(notes)}, {beyond:.0f} ms after the transcript; {len(notes)} of {len(presses)}")


def _on_one_core(rig: Rig, passage: list[Timed]) -> None:
    lags = []
    for hold in (False, True):
        rig.ask("take/end")
        if hold:
            rig.hold_to_one_core()
        time.sleep(2)
        lags.append(rig.lag(rig.play(passage)))
    ratio = np.percentile(lags[1], 95) / np.percentile(lags[0], 95)
    print(f"transcript with no page: {percentiles(lags[0])}; on one core {percentiles(lags[1])}: {ratio:.2f}x")
