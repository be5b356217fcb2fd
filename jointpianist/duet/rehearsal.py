"""Render the score once, both hands, and keep of it what the accompanist needs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jointpianist.duet.part import Cue, Note, Part
from jointpianist.errors import JpdError
from jointpianist.model.checkpoint import Model
from jointpianist.model.markings import paused_chords
from jointpianist.model.written import marked_pace, written_chords
from jointpianist.music.performance import SUSTAIN
from jointpianist.music.repeats import bar_order
from jointpianist.music.score import CLOSE_QUARTERS, Mark, Score
from jointpianist.practice.chords import HANDS, in_written_trills, ornaments, spelt_out
from jointpianist.rendering.passages import Passage
from jointpianist.rendering.perform import UNSTEERED, Setting, render_together, set_out
from jointpianist.rendering.style import Style
from jointpianist.rendering.timing import Timing

BREATH = 0.7  # how much of the rendering's rubato is expected of a pianist who has not been heard yet
REACH_BEATS = 0.5
ALONE_BREATH, _ALONE_SECONDS = (
    0.25,
    1.5,
)  # where the pianist has nothing to play for longer, they count on a steady beat
_LEAD_SECONDS = 0.06  # a key press later than this after its chord is part of an ornament
_LAPS = 3  # of a loop are rendered: the middle one neither begins the piece nor ends it


def rehearse(
    score: Score,
    model: Model,
    hand: str,
    *,
    style: Style | None = None,
    tempo: float | None = None,
    bar_index: int = 0,
    loop: tuple[int, int] | None = None,
) -> Part:
    """jpd takes `hand`. It begins at `bar_index`, or goes round and round the bars from one of `loop` to the other."""
    if hand not in HANDS[1:]:
        raise JpdError(f"the hand that jpd plays is left or right, not {hand!r}")
    if loop:
        score = replace(score, routes=(("all", _lap(score, *loop) * _LAPS),))
    setting = set_out(score, model, style=style, tempo=tempo, repeats="all", seed=0, steering=UNSTEERED)
    for staff in (1, 2):
        if not np.any((setting.score.notes["staff"] == staff) & (setting.score.notes["grace"] == 0)):
            where = "those bars have" if loop else "the score has"
            raise JpdError(f"a duet needs both hands, and {where} no notes for the {HANDS[staff]}")
    passages = list(render_together([setting], model)[0])
    return make_part(setting, passages, HANDS.index(hand), bar_index, looped=loop is not None)


def _lap(score: Score, first: int, last: int) -> tuple[int, ...]:
    """Without repeats, and so without a first ending, unless the range begins or ends in one."""
    once = set(bar_order(score, "none"))
    return tuple(bar for bar in range(first, last + 1) if bar in once or not {first, last} <= once)


def make_part(setting: Setting, passages: Sequence[Passage], staff: int, bar_index: int, *, looped: bool) -> Part:
    plan = _Plan(setting, passages, staff)
    bars, starts = setting.score.bars, plan.starts
    visit = 0 if looped else next((visit for visit, bar in enumerate(setting.order) if bar >= bar_index), 0)
    begin = float(bars["start_quarters"][visit])
    first = int(np.searchsorted(starts, begin - CLOSE_QUARTERS))
    if first == len(starts):
        raise JpdError(f"the {HANDS[3 - staff]} hand has no notes from bar {bars['number'][visit]} on")
    cues = [plan.cue(index) for index in range(len(starts))]
    _name_figures(cues)
    kept = range(len(cues))
    if looped:
        lap = setting.score.quarters / _LAPS
        kept = range(*np.searchsorted(starts, np.array([lap, 2 * lap]) - CLOSE_QUARTERS)) or kept
    cues = cues[kept.start : kept.stop]
    if not looped:
        _find_forks(cues)
    by_id = defaultdict(list)
    for name, index in plan.names():
        if index in kept:
            by_id[name].append(index - kept.start)
    return Part(cues, plan.opening(begin, first), first, looped, dict(by_id))


class _Plan:
    """A rendering, laid out by the pianist's chords. `staff` is jpd's."""

    def __init__(self, setting: Setting, passages: Sequence[Passage], staff: int) -> None:
        score = self._score = setting.score
        self._order = setting.order
        presses = np.concatenate([passage.performance.notes for passage in passages])
        written = np.concatenate([passage.written for passage in passages])
        self._presses, self._written = presses[written >= 0], written[written >= 0]
        notes = score.notes
        self._theirs = notes["staff"] != staff
        spare = in_written_trills(notes) | (notes["grace"] > 0)
        for members in spelt_out(notes).values():
            spare[members[notes["onset_quarters"][members] > notes["onset_quarters"][members[0]]]] = True
        self._main = self._theirs & ~spare
        self.starts = np.unique(notes["onset_quarters"][self._main].round(5))
        self._cue_of = self._cue_at(notes["onset_quarters"])
        self._members: dict[int, list[int]] = defaultdict(list)
        for note in np.flatnonzero(self._theirs).tolist():
            self._members[int(self._cue_of[note])].append(note)
        struck, press = np.unique(self._written, return_index=True)
        self._velocity = np.interp(np.arange(len(notes)), struck, self._presses["velocity"][press])
        self._set_clocks(setting, struck, self._presses["onset_seconds"][press])
        self._edges = np.append(self.starts, self._quarters[-1])
        self._clocks = np.interp(self._edges, self._quarters, self._planned).tolist()
        self._marks = np.interp(self._edges, self._quarters, self._marked).tolist()
        self._ornaments = self._ornament_pitches()
        self._own = self._own_notes(np.concatenate([passage.performance.pedals for passage in passages]))

    def _cue_at(self, quarters: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.starts, quarters + CLOSE_QUARTERS) - 1

    def _set_clocks(self, setting: Setting, struck: np.ndarray, onsets: np.ndarray) -> None:
        """For every chord of either hand, and the end: its time as rendered, as marked, and as jpd expects it."""
        score = self._score
        quarters, gaps, chord = written_chords(score)
        main = score.notes["grace"][struck] == 0
        chords, onsets = chord[struck][main], onsets[main]
        order = np.lexsort((onsets, chords))
        heard, first, count = np.unique(chords[order], return_index=True, return_counts=True)
        rendered = np.interp(quarters, quarters[heard], onsets[order][first + (count - 1) // 2])
        marked = Timing(score, marked_pace(score, setting.tempo or setting.estimate)).marked_seconds
        lasting = np.maximum(np.diff(rendered, append=rendered[-1] + marked[-1]), 0.2 * marked)
        marked = marked * np.median(lasting / marked)
        cue = self._cue_at(quarters) + 1
        paused = paused_chords(score, quarters)
        self._paused = np.bincount(cue, paused, len(self.starts) + 1) > 0
        alone = np.bincount(cue, lasting, len(self.starts) + 1) > _ALONE_SECONDS
        planned = marked * (lasting / marked) ** np.where(paused, 1, np.where(alone[cue], ALONE_BREATH, BREATH))
        self._quarters = np.append(quarters, quarters[-1] + gaps[-1])
        self._rendered = np.maximum.accumulate(np.append(rendered, rendered[-1] + lasting[-1]))
        self._planned, self._marked = (np.append(0, np.cumsum(part)) for part in (planned, marked))
        if (rest := score.quarters - self._quarters[-1]) > 0:
            self._quarters = np.append(self._quarters, score.quarters)
            self._rendered, self._planned, self._marked = (
                np.append(clock, clock[-1] + rest * marked[-1] / gaps[-1])
                for clock in (self._rendered, self._planned, self._marked)
            )

    def _ornament_pitches(self) -> dict[int, set[int]]:
        pitches: dict[int, set[int]] = defaultdict(set)
        for note, start, end, keys in ornaments(self._score.notes):
            if self._theirs[note]:
                first, last = self._cue_at(np.array([start, max(end - 2 * CLOSE_QUARTERS, start)])).tolist()
                for cue in range(first, last + 1):
                    pitches[cue].update(keys)
        return pitches

    def _own_notes(self, pedals: np.ndarray) -> dict[int, list[Note]]:
        """By cue. `quarters` and `along` count from the beginning."""
        own = ~self._theirs[self._written]
        presses, notes = self._presses[own], self._score.notes[self._written[own]]
        onsets, ends = presses["onset_seconds"], notes["onset_quarters"] + notes["value_quarters"]
        lead = onsets - np.interp(notes["onset_quarters"], self._quarters, self._rendered)
        added = lead > _LEAD_SECONDS
        quarters = np.where(added, np.interp(onsets, self._rendered, self._quarters), notes["onset_quarters"])
        # The pedal is the pianist's, so the fingers hold what the rendering left to it, as long as it is written.
        plain = (np.bincount(self._written)[self._written[own]] == 1) & (notes["grace"] == 0)
        plain &= notes["marks"] & (Mark.STACCATO | Mark.STACCATISSIMO) == 0
        releases, written_end = presses["release_seconds"], np.interp(ends, self._quarters, self._rendered)
        releases = np.where(plain, np.maximum(releases, np.minimum(_lifted(pedals, releases), written_end)), releases)
        cues = self._cue_at(quarters)
        joined = (
            plain & (ends > self._edges[cues + 1] - CLOSE_QUARTERS) & (releases - onsets > 0.7 * (written_end - onsets))
        )
        along = np.interp(quarters, self._quarters, self._planned)
        length = np.diff(np.interp([onsets, releases], self._rendered, self._planned), axis=0)[0]
        length = np.where(releases > self._rendered[-1], releases - onsets, length)
        bars = np.array(self._order)[notes["bar"]]
        columns: tuple[np.ndarray, ...] = (
            quarters,
            along,
            np.where(added, 0, lead),
            length,
            presses["pitch"],
            presses["velocity"],
            bars,
            joined,
        )
        columns += (np.interp(quarters, self._quarters, self._marked),)
        found = defaultdict(list)
        for cue, *row in zip(cues.tolist(), *(column.tolist() for column in columns), strict=True):
            found[cue].append(Note(*row))
        return found

    def cue(self, index: int) -> Cue:
        notes, members = self._score.notes, self._members[index]
        main = [note for note in members if self._main[note]]
        keys = {int(notes["pitch"][note]): float(self._velocity[note]) for note in main}
        start, clock, visit = float(self.starts[index]), self._clocks[index], int(notes["bar"][main[0]])
        spare = [(int(notes["pitch"][n]), notes["onset_quarters"][n] - start) for n in members if not self._main[n]]
        graces = frozenset(pitch for pitch, later in spare if later < CLOSE_QUARTERS)
        bar, seconds = self._score.bars[visit], self._clocks[index + 1] - clock
        breath = np.log(seconds / (self._marks[index + 1] - self._marks[index]))
        return Cue(
            keys=keys,
            graces=graces,
            ornaments=frozenset(self._ornaments.get(index, ())) | {pitch for pitch, _ in spare},
            place=(self._order[visit], round(start - float(bar["start_quarters"]), 3)),
            opens_bar=index == 0 or self.starts[index - 1] < bar["start_quarters"] - CLOSE_QUARTERS,
            quarters=round(float(self._edges[index + 1]) - start, 4),
            clock=clock,
            seconds=seconds,
            breath=0.0 if self._paused[index + 1] else float(breath),
            reach_quarters=REACH_BEATS * min(4 / int(bar["unit"]), 1),
            free=bool(self._paused[index + 1]),
            notes=[
                note
                for note in self._since(self._own.get(index, []), start, clock)
                if note.quarters > CLOSE_QUARTERS or note.pitch not in keys  # a unison is the pianist's
            ],
        )

    def opening(self, begin: float, first: int) -> Cue:
        notes = [note for note in self._own.get(first - 1, []) if note.quarters > begin - CLOSE_QUARTERS]
        clock = min((note.along for note in notes), default=self._clocks[first])
        none: frozenset[int] = frozenset()
        seconds = self._clocks[first] - clock
        return Cue(
            {}, none, none, (-1, 0), False, 0, clock, seconds, 0, 0, not notes, self._since(notes, begin - 1, clock)
        )

    def names(self) -> list[tuple[str, int]]:
        """The printed id of each of the pianist's notes, with its cue."""
        pairs = zip(self._score.notes["id"][self._main], self._cue_of[self._main].tolist(), strict=True)
        return [(name.rpartition("-")[0], cue) for name, cue in pairs]

    def _since(self, notes: list[Note], quarters: float, clock: float) -> list[Note]:
        marked = float(np.interp(clock, self._planned, self._marked))
        return [
            note._replace(quarters=note.quarters - quarters, along=note.along - clock, marked=note.marked - marked)
            for note in notes
        ]


def _lifted(pedals: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """When the sustain pedal is next up, from each of these times on."""
    moves = np.sort(pedals[pedals["controller"] == SUSTAIN], order="seconds")
    down = np.append(False, moves["value"] >= 64)[np.searchsorted(moves["seconds"], seconds, "right")]
    lifts = np.append(moves["seconds"][moves["value"] < 64], np.inf)
    return np.where(down, lifts[np.searchsorted(lifts, seconds)], seconds)


def _name_figures(cues: list[Cue]) -> None:
    gaps = [round(cue.quarters, 3) for cue in cues]
    steps = np.diff([max(cue.keys) for cue in cues], append=0).tolist()
    for index, cue in enumerate(cues):
        around = slice(max(index - 2, 0), index + 2)
        rhythm = cue.place[1], gaps[index]
        cue.figures = rhythm, (*rhythm, *gaps[around], *steps[around])


def _find_forks(cues: list[Cue]) -> None:
    """A place that is passed twice may go on either way on either pass."""
    ways: dict[tuple[int, float], dict[tuple[int, float] | None, int]] = defaultdict(dict)
    following = [*(cue.place for cue in cues[1:]), None]
    for index, cue in enumerate(cues):
        ways[cue.place].setdefault(following[index], index + 1)
    for index, cue in enumerate(cues):
        others = [to for place, to in ways[cue.place].items() if place != following[index]]
        cue.forks = [to for to in others if to < len(cues)]
        cue.free |= any(to > index for to in others)
