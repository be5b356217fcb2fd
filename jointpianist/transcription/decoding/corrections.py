"""Move the barlines of a path to where the pianist says that they are."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from jointpianist.model.live.vocabulary import TICKS, bar_ticks
from jointpianist.notation.metre import beat_quarters
from jointpianist.transcription.decoding.lattice import Metre, Place, Step, best_path, fit
from jointpianist.transcription.decoding.placing import Placed
from jointpianist.transcription.hints import Hints

LOCAL_PRICE = 14.0  # the most that mending the rhythm near a barline may cost, before all barlines move instead
# With other values, the signature that a pianist would read. Any other keeps its bars and changes its lower figure.
_SIGNATURES: dict[float, dict[Metre, Metre]] = {
    2.0: {(2, 4): (4, 4), (4, 4): (4, 4), (2, 2): (2, 2), (6, 8): (3, 4), (12, 8): (6, 4)},
    0.5: {(4, 4): (2, 4), (2, 2): (2, 4), (2, 4): (2, 4), (3, 8): (6, 16)},
}


def revalued(placed: Placed, hints: Hints) -> Placed:
    """In the bars that the written time signature makes, which may be halves or pairs of the model's."""
    if hints.values == 1:
        return placed

    def signature(metre: Metre) -> Metre:
        beats, unit = hints.time or _SIGNATURES[hints.values].get(metre) or (metre[0], metre[1] / hints.values)
        return beats, round(unit * hints.factor)

    metres = {step.place.metre for step in placed.path}
    return replace(placed, path=rebarred(placed.path, {metre: signature(metre) for metre in metres}))


def rebarred(path: list[Step], signatures: Mapping[Metre, Metre], odd: bool = False) -> list[Step]:
    """The same rhythm in bars that are halves or pairs of the old. Pairs begin at bar 1, or if `odd` at bar 2."""
    steps, bars, before = [], 0, None
    for (metre, ticks), interval in path:
        old = bar_ticks(metre)
        if before and before.metre == metre:
            bars += round((before.ticks + interval - ticks) / old)
        else:
            bars = odd - (2 * ticks >= old)  # an upbeat ends a pair
        new, before = signatures.get(metre, metre), Place(metre, ticks)
        steps.append(Step(Place(new, (bars * old + ticks) % bar_ticks(new)), interval))
    return steps


def with_upbeat(placed: Placed, hints: Hints) -> Placed:
    if hints.upbeat is None:
        return placed
    return anchored(placed, {0: -round(hints.upbeat * TICKS / hints.factor)})


def with_barlines(placed: Placed, presses: list[int]) -> Placed:
    """These key presses each begin a bar."""
    return anchored(placed, dict.fromkeys(placed.onset_of(placed.roles.goal[presses]).tolist(), 0))


def anchored(placed: Placed, anchors: Mapping[int, int]) -> Placed:
    """With these onsets at these ticks of their bars. The score falls by what that costs.

    If a value near by was in doubt, it alone was wrong. Otherwise the pianist knows better than the model does.
    """
    path = placed.path
    fixed = {at: Place(path[at].place.metre, ticks % bar_ticks(path[at].place.metre)) for at, ticks in anchors.items()}
    if all(path[at].place == place for at, place in fixed.items()):
        return placed
    if placed.values is None and all(tuple(placed.onsets.metres[at]) == place.metre for at, place in fixed.items()):
        mended, score = best_path(placed.onsets, fixed)
        if score > placed.score - LOCAL_PRICE:
            return replace(placed, decoded=mended, path=mended, score=score)
    return replace(shifted(placed, anchors), score=placed.score - 2 * LOCAL_PRICE)


def shifted(placed: Placed, anchors: Mapping[int, int]) -> Placed:
    """As `anchored`, with the rhythm as it is.

    The barlines move up to a pause, a change of metre, or a jump that the move makes needless.
    """
    path, floor = list(placed.path), 0
    for onset, ticks in sorted(anchors.items()):
        full = bar_ticks(path[onset].place.metre)
        if shift := (ticks - path[onset].place.ticks) % full:
            jumps = [_jump(*pair) for pair in pairwise(path)]
            stops = [jump is None or (jump and placed.onsets.paused[at + 1]) for at, jump in enumerate(jumps)]
            earlier = (
                at + 1 for at in range(onset - 1, floor - 2, -1) if at < 0 or stops[at] or jumps[at] == full - shift
            )
            later = (at + 1 for at in range(onset, len(jumps)) if stops[at] or jumps[at] == shift)
            for at in range(next(earlier, onset), next(later, len(path))):
                (metre, old), interval = path[at]
                path[at] = Step(Place(metre, (old + shift) % full), interval)
        floor = onset + 1
    return replace(placed, path=path)


def other_downbeat(placed: Placed) -> tuple[Placed, float]:
    """With all barlines moved to the next best beat, and the log odds that this loses for each key press."""
    metre = placed.path[0].place.metre
    full, beat = bar_ticks(metre), round(beat_quarters(*metre) * TICKS)
    step = beat if full > 2 * beat or metre == (2, 4) else beat // (3 if metre[1] == 8 else 2)
    fits = []
    for shift in range(step, full, step):
        path = [Step(Place(own, (ticks + shift) % bar_ticks(own)), gap) for (own, ticks), gap in placed.path]
        fits.append((fit(placed.onsets, path), shift, path))
    best, _, path = max(fits, default=(-np.inf, 0, placed.path))
    return replace(placed, path=path), min(best - fit(placed.onsets, placed.path), 0) / len(path)


def _jump(before: Step, step: Step) -> int | None:
    """By how many ticks a step is out of step with the one before; None in another metre."""
    (metre, ticks), interval = step
    return (ticks - before.place.ticks - interval) % bar_ticks(metre) if metre == before.place.metre else None
