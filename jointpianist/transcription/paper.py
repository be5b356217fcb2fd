"""From what a `paper` model writes to a score. It gives bar lengths and accidentals; signatures follow from those."""

from dataclasses import replace

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.model.paper.inference import write_rows
from jointpianist.model.paper.modules import PaperModel
from jointpianist.model.paper.score_tokens import NO_ACCIDENTAL, SAME_BAR, STEPS, Column, in_signature
from jointpianist.music.performance import Performance
from jointpianist.music.score import BAR, WRITTEN_NOTE, Mark, Score, reading_order
from jointpianist.notation.steady import steadiest_path
from jointpianist.transcription.hints import Hints

_KEYS = np.arange(-7, 8)
_KEY_PRICE = 24.0  # accidentals that a change of signature must spare
_SHORTEST = STEPS // 8


def paper_draft(
    performance: Performance, network: PaperModel, hints: Hints, skip: int = 0, first: int = 0, pickup: bool = True
) -> Score:
    """A score with no voices yet for the key presses from `skip` on. A note's id is `n` and its index among those.

    Notes that the model invents are left out. `first` is the performance's place in its take.
    """
    if hints.swing:
        raise JpdError("a model of the paper recipe cannot write swing")
    lines = tuple(press - first - skip for press in hints.beat_one if press >= first + skip)
    hints = replace(hints, beat_one=lines, upbeat=hints.upbeat if pickup else None)
    rows, presses = write_rows(performance, network)
    if not (presses >= skip).any():  # a score needs a note
        rows[-1, Column.PITCH], presses[-1] = performance.notes["pitch"][skip], skip
    return rows_to_score(rows, presses - skip, performance.notes["onset_seconds"][skip:], hints, pickup=pickup)


def rows_to_score(rows: np.ndarray, presses: np.ndarray, seconds: np.ndarray, hints: Hints, *, pickup: bool) -> Score:
    """Any rows give a score whose bars add up. Those whose key press is below 0 only help to lay out the bars."""
    bar, lengths = _bars(rows)
    kept = presses >= 0
    rows, presses, bar = rows[kept], presses[kept], bar[kept]
    lengths, bar = lengths[bar[0] : bar[-1] + 1], bar - bar[0]
    notes = np.zeros(len(rows), WRITTEN_NOTE)
    notes["onset_quarters"] = ((np.cumsum(lengths) - lengths)[bar] + rows[:, Column.ONSET]) / STEPS
    notes["pitch"], notes["staff"], notes["voice"] = rows[:, Column.PITCH], rows[:, Column.STAFF] + 1, 1
    notes["grace"] = _graces(notes, rows[:, Column.GRACE] > 0)
    notes["value_quarters"] = np.maximum(rows[:, Column.VALUE], _SHORTEST) / STEPS * (notes["grace"] == 0)
    notes["marks"] = rows[:, Column.TRILL] * Mark.TRILL.value | rows[:, Column.STACCATO] * Mark.STACCATO.value
    notes["id"] = [f"n{press}" for press in presses]
    bars = _signed(_joined(lengths), rows[:, Column.ONSET], rows[:, Column.VALUE], lengths[bar], pickup)
    bars = _as_hinted(notes, bars, seconds[presses], np.isin(presses, hints.beat_one), hints)
    end = bars["start_quarters"][-1] + bars["length_quarters"][-1]
    notes["value_quarters"] = np.minimum(notes["value_quarters"], end - notes["onset_quarters"])
    notes["bar"] = np.searchsorted(bars["start_quarters"], notes["onset_quarters"] + 1e-6) - 1
    _spell(notes, bars, rows[:, Column.ACCIDENTAL], hints.fifths)
    return Score(notes[reading_order(notes)], bars)


def _bars(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's bar, and the steps of each bar: whole sixteenths, and enough for its notes."""
    onset, told = rows[:, Column.ONSET], rows[:, Column.BAR_LENGTH]
    opens = (told != SAME_BAR) | (np.diff(onset, prepend=np.inf) < 0)
    latest = np.maximum.accumulate(np.where(told != SAME_BAR, np.arange(len(rows)), -1))
    lengths = np.maximum(
        np.append(told, 4 * STEPS)[latest[opens]], np.maximum.reduceat(onset, np.flatnonzero(opens)) + 1
    )
    return np.cumsum(opens) - 1, lengths + -lengths % (STEPS // 4)


def _graces(notes: np.ndarray, grace: np.ndarray) -> np.ndarray:
    """Each counted back from its main note. One that leads to none is a main note."""
    counts = np.zeros(len(notes), int)
    for index in np.flatnonzero(grace & np.isin(notes["onset_quarters"], notes["onset_quarters"][~grace])):
        together = (notes["onset_quarters"] == notes["onset_quarters"][index]) & (
            notes["staff"] == notes["staff"][index]
        )
        counts[index] = (together & grace)[index:].sum()
    return counts


def _joined(lengths: np.ndarray) -> list[int]:
    """The two parts of a bar that a repeat sign divided are one bar, and a short last bar is filled up."""
    joined: list[int] = []
    for length in lengths.tolist():
        if len(joined) > 1 and joined[-1] + length == joined[-2]:
            joined[-1] += length
        else:
            joined.append(length)
    joined[-1] = max(joined[-2:])
    return joined


def _signed(
    lengths: list[int], onset: np.ndarray, value: np.ndarray, in_bar_of: np.ndarray, pickup: bool
) -> np.ndarray:
    times = {}
    for length in set(lengths):
        steps = next(steps for steps in (STEPS, STEPS // 2, STEPS // 4) if length % steps == 0)
        if steps == STEPS and length % (3 * STEPS) == 0:  # 3/4 or 6/8, by where the long notes fall
            weights = np.bincount(onset[in_bar_of == length] % (3 * STEPS), value[in_bar_of == length], 3 * STEPS)
            steps //= 2 if 2 * weights[3 * STEPS // 2] > weights[STEPS] + weights[2 * STEPS] else 1
        times[length] = length // steps, 4 * STEPS // steps
    pickup = pickup and len(lengths) > 1 and lengths[0] < lengths[1]
    signed = [times[length] for length in lengths[pickup : pickup + 1] + lengths[1:]]
    return _laid_out(np.array(lengths) / STEPS, signed, pickup)


def _laid_out(quarters: np.ndarray, times: list[tuple[int, int]], pickup: bool) -> np.ndarray:
    bars = np.zeros(len(quarters), BAR)
    bars["start_quarters"], bars["length_quarters"] = np.cumsum(quarters) - quarters, quarters
    bars["beats"], bars["unit"] = np.array(times).T
    bars["number"] = np.arange(len(bars)) + (not pickup)
    return bars


def _as_hinted(
    notes: np.ndarray, bars: np.ndarray, seconds: np.ndarray, beat_one: np.ndarray, hints: Hints
) -> np.ndarray:
    """The model takes no hints. They halve or double the notes' values, or bar them anew."""
    scale = hints.values
    if hints.tempo and np.ptp(seconds) and np.ptp(notes["onset_quarters"]):
        heard = 60 * np.ptp(notes["onset_quarters"]) / np.ptp(seconds)
        scale = 2.0 ** np.clip(round(np.log2(hints.tempo / heard)), -1, 1)
    if scale == 1 and not hints.time and hints.upbeat is None and not beat_one.any():
        return bars
    notes["onset_quarters"] *= scale
    notes["value_quarters"] *= scale
    time = hints.time or bars[["beats", "unit"]][len(bars) // 2].tolist()
    full = 4 * time[0] / time[1]
    upbeat = scale * bars["length_quarters"][0] % full if bars["number"][0] == 0 else 0.0
    if beat_one.any():
        upbeat = notes["onset_quarters"][beat_one][-1] % full
    elif hints.upbeat is not None:
        notes["onset_quarters"] -= notes["onset_quarters"].min()
        upbeat = hints.upbeat % full
    count = max(int((notes["onset_quarters"].max() - upbeat + 1e-6) // full) + 1, 1)
    quarters = [upbeat] * bool(upbeat) + [full] * count
    return _laid_out(np.array(quarters), [time] * len(quarters), bool(upbeat))


def _spell(notes: np.ndarray, bars: np.ndarray, accidental: np.ndarray, fifths: int | None) -> None:
    """Fill in the spellings, and the key signatures under which those need the fewest accidentals."""
    pitch, alteration = notes["pitch"].astype(int), np.where(accidental == NO_ACCIDENTAL, 0, accidental - 2)
    letter = (7 * (pitch - alteration) + 1) % 12 - 1
    spelling, possible = letter + 7 * alteration, letter <= 5
    if fifths is None:
        cancels = accidental == 2  # a natural sign says that the signature alters the letter
        misfits = (in_signature(spelling[:, None], _KEYS) == cancels[:, None]) & possible[:, None]
        costs = np.tile(0.001 * np.abs(_KEYS), (len(bars), 1))
        np.add.at(costs, notes["bar"], misfits)
        bars["fifths"] = _KEYS[steadiest_path(costs, np.full(len(bars), _KEY_PRICE))]
    else:
        bars["fifths"] = fifths
    key = bars["fifths"][notes["bar"]]
    near = possible & (np.abs(spelling - key - 2) <= 9)
    notes["spelling"] = np.where(near, spelling, (7 * pitch - key + 3) % 12 + key - 3)
