"""Perform with a `paper` model. It writes key presses itself, ornaments included; they are then timed and steered."""

from collections.abc import Iterator, Sequence

import numpy as np

from jointpianist.model.live.vocabulary import Expression
from jointpianist.model.paper.inference import play_notes
from jointpianist.model.paper.modules import PaperModel
from jointpianist.model.written import marked_pace, written_chords
from jointpianist.music.performance import PEDAL_MOVE
from jointpianist.music.score import Score
from jointpianist.rendering.expression import SHORTEST_SECONDS, chord_seconds, median_tempo
from jointpianist.rendering.passages import PLAYED_BAR, Passage, make_passage, one_finger_a_key
from jointpianist.rendering.perform import Setting
from jointpianist.rendering.steering import BALANCE_STEPS, SINGING_STEPS, Steering, steered
from jointpianist.rendering.timing import Timing

_LEAST_GAP_SECONDS = 0.01


def perform(settings: Sequence[Setting], network: PaperModel) -> list[Iterator[Passage]]:
    played = play_notes([(each.score, each.style, each.seed) for each in settings], network)
    return [
        iter([_passage(each.score, each.order, *notes, each.tempo, each.steering)])
        for each, notes in zip(settings, played, strict=True)
    ]


def _passage(
    score: Score, order: list[int], notes: np.ndarray, found: np.ndarray, tempo: float | None, steering: Steering
) -> Passage:
    """The whole of an unfolded score, from `play_notes`. With no `tempo` it goes as fast as the model played it."""
    quarters, gaps, _ = written_chords(score)
    quarters = np.append(quarters, quarters[-1] + gaps[-1])
    before = _as_played(score, notes, found)
    lasting = _retimed(score, np.diff(before), tempo, steering.freedom)
    timing = Timing(score, marked_pace(score, tempo or 60 * gaps.sum() / lasting.sum()))
    lasting = lasting * np.exp(timing.slowing) + timing.breaks
    after = np.append(0, np.cumsum(lasting))
    ratio = after[-1] / (before[-1] - before[0])  # for ornaments ahead of the first chord, and sound past the last
    onsets, releases = (
        np.interp(times, before, after) + ratio * (times - np.clip(times, before[0], before[-1]))
        for times in (notes["onset_seconds"], notes["release_seconds"])
    )
    onsets, releases, after = (times - onsets[0] for times in (onsets, releases, after))
    values = np.zeros((len(notes), len(Expression)))
    values[:, Expression.VELOCITY] = notes["velocity"]
    right = score.notes["staff"][found] == 1
    values[:, Expression.VELOCITY] += BALANCE_STEPS * steering.balance * (right - right.mean()) * (found >= 0)
    chord = written_chords(score)[2]
    top = right & np.append(np.diff(chord) > 0, True)[found]
    values[:, Expression.VELOCITY] += SINGING_STEPS * steering.singing * (top - top.mean()) * (found >= 0)
    values = steered(values, steering, np.sort(values, 0))
    releases = _pedalled(score, found, releases, quarters, after, steering.pedal)
    held = np.maximum((releases - onsets) * np.exp(values[:, Expression.LENGTH]), SHORTEST_SECONDS)
    notes["onset_seconds"], notes["release_seconds"] = onsets, onsets + held
    notes["velocity"] = np.clip(values[:, Expression.VELOCITY].round(), 1, 127)
    moves = timing.with_pedals(np.zeros(0, PEDAL_MOVE), after[:-1], lasting, slice(None))[
        : None if steering.pedal > -1 else 0
    ]
    moves["seconds"] = moves["seconds"].clip(0)
    presses, kept = one_finger_a_key(notes, np.arange(len(notes)))
    until = float(presses["release_seconds"].max(initial=0.0))
    return make_passage(presses, found[kept], moves, until, _bars(score, order, quarters, after, notes, timing))


def _as_played(score: Score, notes: np.ndarray, found: np.ndarray) -> np.ndarray:
    """When the model struck each chord of the score, and when the last would end."""
    quarters, gaps, _ = written_chords(score)
    main = (found >= 0) & (score.notes["grace"][found] == 0)
    if main.any():
        seconds, _ = chord_seconds(score, notes["onset_seconds"][main], found[main])
    else:
        seconds = np.interp(quarters, quarters[[0, -1]], notes["onset_seconds"][[0, -1]])
    lasting = np.maximum(np.diff(seconds), _LEAST_GAP_SECONDS)
    pace = lasting.sum() / np.ptp(quarters) if len(lasting) else 0.5
    return seconds[0] + np.cumsum([0, *lasting, pace * gaps[-1]])


def _retimed(score: Score, lasting: np.ndarray, tempo: float | None, freedom: float) -> np.ndarray:
    """The model reads no tempo marks, so each section is brought to its own."""
    quarters, gaps, _ = written_chords(score)
    if len(quarters) < 2:
        return gaps * 60 / tempo if tempo else lasting
    tempo = tempo or median_tempo(quarters, np.cumsum(lasting) - lasting)
    pace = marked_pace(score, tempo)
    stretch = np.log(lasting / (gaps * pace))
    for section in np.unique(pace):
        stretch[pace == section] -= np.median(stretch[pace == section])
    lasting = gaps * pace * np.exp(stretch * freedom)
    return lasting * median_tempo(quarters, np.cumsum(lasting) - lasting) / tempo


def _pedalled(
    score: Score, found: np.ndarray, releases: np.ndarray, quarters: np.ndarray, seconds: np.ndarray, pedal: float
) -> np.ndarray:
    """The tokens have no pedal, only longer notes. Less cuts those back to their values; more holds to the barline."""
    written = score.notes[found]
    if pedal < 0:
        goal = np.minimum(np.interp(written["onset_quarters"] + written["value_quarters"], quarters, seconds), releases)
    else:
        bars = score.bars[written["bar"]]
        goal = np.maximum(np.interp(bars["start_quarters"] + bars["length_quarters"], quarters, seconds), releases)
    return releases + abs(pedal) * (found >= 0) * (goal - releases)


def _bars(
    score: Score, order: list[int], quarters: np.ndarray, seconds: np.ndarray, notes: np.ndarray, timing: Timing
) -> np.ndarray:
    bars = np.zeros(len(score.bars), PLAYED_BAR)
    lines = np.clip(np.append(score.bars["start_quarters"], score.quarters), quarters[0], quarters[-1])
    begins = np.minimum(lines[:-1], quarters[-1] - 0.01)
    ends = np.maximum(lines[1:], begins + 0.01)
    bars["seconds"], bars["index"], bars["number"] = np.interp(begins, quarters, seconds), order, score.bars["number"]
    bars["tempo"] = 60 * (ends - begins) / np.maximum(np.interp(ends, quarters, seconds) - bars["seconds"], 1e-6)
    bars["marked"] = timing.marked_tempo(begins, ends)
    sounding, member = np.unique(np.searchsorted(bars["seconds"], notes["onset_seconds"], "right"), return_inverse=True)
    loudness = np.bincount(member, notes["velocity"]) / np.bincount(member)
    bars["loudness"] = np.interp(np.arange(len(bars)) + 1, sounding, loudness)
    return bars
