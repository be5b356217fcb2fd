"""The Lieder once more, as a book of easy pieces would print them: the singer's tune over the pianist's left hand."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from jointpianist.errors import JpdError
from jointpianist.formats.assembly import assemble
from jointpianist.formats.files import read_score, to_raw
from jointpianist.formats.source import opened
from jointpianist.model.written import median_mark
from jointpianist.music.repeats import bar_order, unfold
from jointpianist.music.score import Direction, Score, reading_order
from jointpianist.notation.metre import beat_quarters
from jptrain.corpora.piece import Piece, held_out
from jptrain.corpora.scores import FEWEST_NOTES

CORPUS = "songs"
_SLOW_TEMPO = 84  # below it, an eighth of 2/4 is felt as the beat
_BEATS_A_MINUTE = {1.0: (76, 168), 1.5: (46, 126)}  # by the quarter notes in a beat


def read_song(name: str, path: Path) -> Piece:
    """`name` is the one that it has among the Lieder, so that both are held out together."""
    voice, piano = _voice(path), read_score(path, keyboard_only=True)
    tune = voice.notes[voice.notes["voice"] <= 1]
    if len(tune) < FEWEST_NOTES:
        raise JpdError(f"{path}: fewer than {FEWEST_NOTES} notes are sung")
    left = piano.notes[piano.notes["staff"] == 2]
    tune["staff"] = 1
    tune["pitch"] += 12 * (np.median(tune["pitch"]) < 62)
    tune["id"] = np.char.add("v", np.arange(len(tune)).astype(str))
    notes = np.concatenate([tune, left])
    score = replace(piano, notes=notes[reading_order(notes)])
    starts = score.bars["start_quarters"]
    ends = tune["onset_quarters"] + tune["value_quarters"]
    sung = {*tune["bar"].tolist(), *(np.searchsorted(starts, ends - 1e-4) - 1).tolist()}
    score = unfold(score, [bar for bar in bar_order(score, "none") if bar in sung])
    if len(score.notes) < FEWEST_NOTES:
        raise JpdError(f"{path}: fewer than {FEWEST_NOTES} notes are left without its repeats")
    return Piece(name, CORPUS, held_out(name), score.composer, name, _as_in_a_tune_book(score))


def _voice(path: Path) -> Score:
    """The first part, which must have one staff."""
    with opened(path) as data:
        raw = to_raw(data)
        raw.heads = [head for head in raw.heads if head.part == 0]
        if len({head.staff for head in raw.heads}) != 1:
            raise JpdError("nobody sings in it")
        raw.signs = []
        return assemble(raw)


def _as_in_a_tune_book(score: Score) -> Score:
    """With 3/8 as 3/4 and a slow 2/4 as 4/4, at one tempo, which is neither very slow nor very fast."""
    notes, bars = score.notes.copy(), score.bars.copy()
    time = bars[["beats", "unit"]][len(bars) // 2].item()
    gap = float(np.mean(np.minimum(np.diff(notes["onset_quarters"][notes["staff"] == 1]), 2)))
    tempo = median_mark(score) or 60 * gap / 0.5
    if len(set(bars[["beats", "unit"]].tolist())) == 1 and (time == (3, 8) or (time == (2, 4) and tempo < _SLOW_TEMPO)):
        time, tempo = (3, 4) if time == (3, 8) else (4, 4), 2 * tempo
        bars["beats"], bars["unit"] = time
        for column in (
            notes["onset_quarters"],
            notes["value_quarters"],
            bars["start_quarters"],
            bars["length_quarters"],
        ):
            column *= 2
    beat = beat_quarters(*time)
    if beat in _BEATS_A_MINUTE:
        tempo = beat * float(np.clip(tempo / beat, *_BEATS_A_MINUTE[beat]))
    return replace(score, notes=notes, bars=bars, directions=(Direction("tempo", 0, tempo),))
