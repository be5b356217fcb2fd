"""Some bars of a take, as a take of their own."""

from typing import Any

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.music.excerpt import presses_in_bars
from jointpianist.music.performance import PEDAL_MOVE, Performance, make_performance
from jointpianist.music.score import CLOSE_QUARTERS, Score

_RING_SECONDS = 1.0  # how long the pedal may hold the last notes


def cut(take: Performance, score: Score, first: int, last: int) -> tuple[Performance, dict[str, Any]]:
    """`score` is the take's transcription. With the playing come the hints that bar it as it was."""
    if not (named := np.array([name[:1] == "n" and name[1:].isdigit() for name in score.notes["id"]], bool)).any():
        raise JpdError("the take's score has been edited, so its bars cannot be found: transcribe it again")
    written = score.notes[named]
    played = np.array([int(name[1:]) for name in written["id"]]).clip(max=len(take.notes) - 1)
    kept = presses_in_bars(take, score.bars["number"][written["bar"]], played, first, last)
    notes = take.notes[kept]
    start, end = notes["onset_seconds"][0], notes["release_seconds"].max()
    moves = take.pedals[take.pedals["seconds"] < end + _RING_SECONDS]
    standing = {pedal: value for seconds, pedal, value in moves.tolist() if seconds <= start}
    rows = [(start, pedal, value) for pedal, value in standing.items() if value] + moves[
        moves["seconds"] > start
    ].tolist()
    down = {pedal: value for _, pedal, value in rows}
    pedals = np.array(rows + [(end + _RING_SECONDS, pedal, 0) for pedal, value in down.items() if value], PEDAL_MOVE)
    for times in (notes["onset_seconds"], notes["release_seconds"], pedals["seconds"]):
        times -= start
    inside = kept[played] & (written["grace"] == 0)
    return make_performance(notes, pedals), _hints(score, written[inside], (np.cumsum(kept) - 1)[played[inside]], notes)


def _hints(score: Score, written: np.ndarray, played: np.ndarray, notes: np.ndarray) -> dict[str, Any]:
    bars = score.bars[written["bar"]]
    if len(metres := set(bars[["beats", "unit"]].tolist())) != 1:
        return {}
    hints: dict[str, Any] = {"time": "{}/{}".format(*metres.pop())}
    if seconds := np.ptp(notes["onset_seconds"][played]):
        hints["tempo"] = round(float(np.clip(60 * np.ptp(written["onset_quarters"]) / seconds, 10, 600)), 1)
    full = bars["length_quarters"] > 4 * bars["beats"] / bars["unit"] - CLOSE_QUARTERS
    if len(downbeats := played[full & (written["onset_quarters"] < bars["start_quarters"] + CLOSE_QUARTERS)]):
        hints["beat_one"] = [int(downbeats[0])]
    return hints
