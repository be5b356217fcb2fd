"""A pianist's own folder, in any layout. Each take is paired with whichever of the scores it fits."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from jointpianist.errors import JpdError
from jointpianist.formats.files import read_score
from jointpianist.model.live.played import chords
from jointpianist.model.written import written_chords
from jointpianist.music.performance import Performance
from jointpianist.music.repeats import bar_order, unfold
from jointpianist.music.score import Score
from jointpianist.practice.alignment import Alignment, align
from jointpianist.sound.hearing import read_playing
from jointpianist.sound.kinds import RECORDING_SUFFIXES, unheard
from jptrain.corpora.filters import content_name
from jptrain.corpora.piece import Piece, held_out
from jptrain.corpora.scores import MIDI_SUFFIXES, SUFFIXES, files_under

CORPUS = "own"
TRIED_SCORES = 3  # the likeliest, for each take
FEWEST_PAIRS, LEAST_RIGHT = 24, 0.75  # of a passage: a stumbling one would teach its mistakes
TAKES_TO_SPARE = 10  # with fewer, none is held out


class _Known(NamedTuple):
    name: str
    score: Score
    figures: set[int]


def own_pieces(folder: Path, dropped: list[str]) -> Iterator[Piece]:
    """What could not be used, and why, is added to `dropped`."""
    score_paths, take_paths = _sorted_out(folder)
    if not score_paths and not take_paths:
        raise JpdError(f"{folder}: no scores or takes in it")
    scores, unplayed = [], {}
    for path in tqdm(score_paths, desc="Reading scores", unit="score", disable=None):
        try:
            score, name = read_score(path), content_name(path)
            unplayed[name] = Piece(name, CORPUS, work=name, score=unfold(score, bar_order(score, "none")))
            scores.append(_Known(name, score, _figures(score.notes["pitch"], written_chords(score)[2])))
        except JpdError as error:
            dropped.append(str(error))
    for path in tqdm(take_paths, desc="Pairing takes", unit="take", disable=None):
        name = content_name(path)
        take = Piece(name, CORPUS, held_out(name, TAKES_TO_SPARE) if len(take_paths) >= TAKES_TO_SPARE else "train")
        try:
            passages = _paired(take, performance := read_playing(path), scores)
        except JpdError as error:
            dropped.append(str(error))
            continue
        if passages:
            unplayed.pop(passages[0].work, None)
        elif len(performance.notes):
            dropped.append(f"{path}: it follows none of the scores with both hands, so it is kept without one")
            passages = [replace(take, work=name, performance=performance)]
        yield from passages
    yield from unplayed.values()


def _sorted_out(folder: Path) -> tuple[list[Path], list[Path]]:
    """Scores and takes. In jpd's data folder, what the model itself wrote and played is no truth to learn from."""
    scores: list[Path] = []
    takes: list[Path] = []
    for path in files_under(folder, SUFFIXES + MIDI_SUFFIXES):
        inside = path.relative_to(folder).parts[:-1]
        if "renders" in inside or (path.name == "score.musicxml" and path.with_name("take.mid").exists()):
            continue
        (takes if path.suffix.lower() in MIDI_SUFFIXES and "scores" not in inside else scores).append(path)
    recordings = unheard(files_under(folder, RECORDING_SUFFIXES), takes)
    return scores, takes + [path for path in recordings if "exports" not in path.relative_to(folder).parts]


def _figures(pitch: np.ndarray, chord: np.ndarray) -> set[int]:
    """Every run of three top notes."""
    tops = np.maximum.reduceat(pitch.astype(int), np.flatnonzero(np.diff(chord, prepend=-1))) if len(pitch) else pitch
    return set((tops[:-2] << 14 | tops[1:-1] << 7 | tops[2:]).tolist())


def _paired(take: Piece, performance: Performance, scores: list[_Known]) -> list[Piece]:
    figures = _figures(performance.notes["pitch"], chords(performance.notes["onset_seconds"]))
    best: list[Piece] = []
    for known in sorted(scores, key=lambda known: -len(figures & known.figures))[:TRIED_SCORES]:
        with suppress(JpdError):  # it is of another piece
            passages = list(_passages(replace(take, work=known.name), align(known.score, performance)))
            best = max(best, passages, key=lambda pieces: sum(len(piece.played) for piece in pieces))
    return best


def _passages(take: Piece, alignment: Alignment) -> Iterator[Piece]:
    """A piece for each stretch played straight through: the timing across a restart is no music."""
    for number, passage in enumerate(alignment.passages, 1):
        notes, presses = alignment.score.notes[passage.notes], alignment.performance.notes[passage.presses]
        written, played = alignment.written - passage.notes.start, alignment.played - passage.presses.start
        inside = (written >= 0) & (written < len(notes)) & (played >= 0) & (played < len(presses))
        if passage.hands == "both" and inside.sum() >= max(FEWEST_PAIRS, LEAST_RIGHT * max(len(notes), len(presses))):
            yield replace(
                take,
                name=f"{take.name}-{number}",
                score=replace(alignment.score, notes=notes),
                performance=Performance(presses, alignment.performance.pedals),
                written=written[inside],
                played=played[inside],
            )
