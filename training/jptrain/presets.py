"""A style for each composer in the training data, and for a few of its pianists."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from jointpianist.model.checkpoint import Model
from jointpianist.model.windows import spread
from jointpianist.music.performance import Performance
from jointpianist.rendering.encoding import encode_style
from jointpianist.rendering.excerpts import choose_excerpts
from jointpianist.rendering.study import study
from jointpianist.rendering.style import Style, capture_style, descriptors_of, measured
from jointpianist.rendering.style_file import write_style
from jointpianist.rendering.suggestion import played_by_model
from jptrain.corpora.asap import pianist_of
from jptrain.corpora.piece import Piece, load_pieces

# Of ASAP's pianists with six training pieces or more, the four whose manners are furthest apart.
PIANISTS = ("HuangSW", "KimSY", "Lisiecki", "ParkJH")
_MOST_PERFORMANCES, _MEASURED_PERFORMANCES = 24, 6
_MIDDLE_NOTES = 1024


def write_presets(model: Model, prepared: Path, folder: Path) -> list[str]:
    """The corpus's own notes may not be passed on, so each preset's source is the model playing a study in it."""
    composers, pianists = defaultdict(list), defaultdict(list)
    for piece in load_pieces(prepared, "train"):
        if piece.performance and piece.composer:
            composers[piece.composer.casefold()].append(piece)
            if (name := pianist_of(piece)) in PIANISTS:
                pianists[name].append(piece)
    styles = {name: _composer(pieces, model) for name, pieces in composers.items()}
    styles |= {name: _pianist(name, pieces, model) for name, pieces in pianists.items()}
    folder.mkdir(parents=True, exist_ok=True)
    for name, style in styles.items():
        write_style(replace(style, sources=played_by_model(style, study(), model).sources), folder / f"{name}.json")
    return sorted(styles)


def _composer(pieces: Sequence[Piece], model: Model) -> Style:
    """Here the vector should name the music, so all of it is kept."""
    takes = spread(_takes(pieces), _MOST_PERFORMANCES)
    vector = np.mean([encode_style([_middle(take)], model) for take in takes], 0)
    excerpts = choose_excerpts([_middle(take) for take in spread(takes, _MEASURED_PERFORMANCES)])
    about = f"From {len(takes)} performance{'s' * (len(takes) > 1)} of {pieces[0].composer} in the training data"
    return replace(
        measured(excerpts, len(excerpts), model, vector), descriptors=descriptors_of(excerpts, model), about=about
    )


def _pianist(name: str, pieces: Sequence[Piece], model: Model) -> Style:
    works = list({piece.work: piece for piece in pieces}.values())
    composers = ", ".join(sorted({piece.composer for piece in works}))
    style = capture_style([_middle(take) for take in _takes(works)], model)
    return replace(style, about=f"From {len(works)} pieces ({composers}) by the pianist whom ASAP's files call {name}")


def _takes(pieces: Sequence[Piece]) -> list[Performance]:
    return [piece.performance for piece in pieces if piece.performance]


def _middle(take: Performance) -> Performance:
    """An opening is seldom typical of its piece."""
    return Performance(take.notes[max(len(take.notes) - _MIDDLE_NOTES, 0) // 2 :][:_MIDDLE_NOTES], take.pedals)
