"""The public functions. They also take partitura's objects, and answer a partitura object with one."""

import os
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

from jointpianist.errors import JpdError as JpdError
from jointpianist.formats import files, output
from jointpianist.formats.partitura.bridge import Music, from_partitura, is_partitura, to_partitura
from jointpianist.model.checkpoint import Model, load_model
from jointpianist.music.performance import Performance
from jointpianist.music.repeats import Repeats
from jointpianist.music.score import Score
from jointpianist.practice import alignment
from jointpianist.practice.alignment import Alignment
from jointpianist.rendering import perform, suggestion
from jointpianist.rendering import style as styles
from jointpianist.rendering.portrait import portrait
from jointpianist.rendering.steering import Steering
from jointpianist.rendering.style import Style
from jointpianist.rendering.style import blend_styles as blend_styles
from jointpianist.rendering.style_file import preset as preset
from jointpianist.rendering.style_file import read_style as read_style
from jointpianist.rendering.style_file import write_style as write_style
from jointpianist.restyling import restyle as restyling
from jointpianist.sound import hearing, writing
from jointpianist.transcription import offline
from jointpianist.transcription.hints import Values

_shipped_model = cache(load_model)


def read_performance(source: str | os.PathLike[str] | bytes) -> Performance:
    """The playing in a MIDI file or a recording, given as a path or as its bytes."""
    return hearing.read_playing(source, warn=warnings.warn)


def hear(source: str | os.PathLike[str] | bytes) -> Performance:
    """The notes, velocities and pedal in a recording of a piano. It needs the extra `audio`."""
    return hearing.hear(source, warn=warnings.warn)


def read_score(source: str | os.PathLike[str] | bytes) -> Score:
    """The score in a MusicXML, MIDI, kern or MEI file, given as a path or as its bytes, folded onto two staves."""
    return files.read_score(source)


def write_performance(performance: Performance | Any, path: str | os.PathLike[str]) -> None:
    """Save a performance as a MIDI file."""
    files.write_performance(_own(performance, Performance), path)


def write_sound(
    performance: Performance | Any, path: str | os.PathLike[str], *, soundfont: str | os.PathLike[str] | None = None
) -> None:
    """Play a performance on a sampled piano, the system's unless one is named, into a .wav, .flac, .mp3 or .ogg."""
    writing.write_sound(_own(performance, Performance), path, soundfont)


def write_score(score: Score | Any, path: str | os.PathLike[str]) -> None:
    """Save a score as MusicXML (.musicxml, .xml, .mxl), a picture (.svg) or quantised MIDI (.mid)."""
    output.write_score(_own(score, Score), path)


def transcribe(
    performance: Performance | Any,
    model: Model | None = None,
    *,
    time: str | None = None,
    key: str | None = None,
    tempo: float | None = None,
    reading: int = 1,
    upbeat: float | None = None,
    values: Values | None = None,
    swing: bool | None = None,
) -> Score | Any:
    """Write a performance down. `time` ("6/8"), `key` ("Eb") and `tempo` (quarter notes a minute) constrain it.

    `reading` is the first to fourth likeliest way to bar it. `upbeat` is the quarter notes before the first barline,
    `values` is "half" or "double", and `swing` says whether uneven eighths are written as even ones.
    """
    hints = {"time": time, "key": key, "tempo": tempo, "upbeat": upbeat, "values": values, "swing": swing}
    score = offline.transcribe(_own(performance, Performance), model or _shipped_model(), reading=reading, **hints)
    return to_partitura(score) if is_partitura(performance) else score


def capture_style(performances: Performance | Sequence[Performance] | Any, model: Model | None = None) -> Style:
    """The style of one performance, or of a list of them by one pianist."""
    several = performances if isinstance(performances, list | tuple) else [performances]
    return styles.capture_style([_own(one, Performance) for one in several], model or _shipped_model())


def describe_style(style: Style, model: Model | None = None) -> list[str]:
    """What sets the style apart from how most pianists play, as sentences, the most marked first."""
    return portrait(styles.for_model(style, model or _shipped_model())).words


def suggest_style(score: Score | Any, model: Model | None = None, *, seed: int = 0) -> Style:
    """A style that suits the score. Each seed gives another."""
    return suggestion.suggest_style(_own(score, Score), model or _shipped_model(), seed=seed)


def render(
    score: Score | Any,
    model: Model | None = None,
    *,
    style: Style | None = None,
    tempo: float | None = None,
    repeats: Repeats = "all",
    seed: int = 0,
    steering: Steering = perform.UNSTEERED,
    chords: bool = True,
    sampler: perform.Sampler = "decoder",
) -> Performance | Any:
    """Perform a score. With no style the model suggests one. `tempo` is the median, in quarter notes a minute.

    With `chords` a lead sheet gets an accompaniment. The score's `warnings` say what is not played as written.
    """
    own, model = _own(score, Score), model or _shipped_model()
    performance = perform.render(
        own,
        model,
        style=style,
        tempo=tempo,
        repeats=repeats,
        seed=seed,
        steering=steering,
        chords=chords,
        sampler=sampler,
    )
    return to_partitura(performance) if is_partitura(score) else performance


def restyle(
    performance: Performance | Any,
    model: Model | None = None,
    *,
    style: Style | None = None,
    strength: float = 0.5,
    score: Score | Any = None,
    bars: tuple[int, int] | None = None,
    seed: int = 0,
    steering: Steering = perform.UNSTEERED,
) -> Performance | Any:
    """Move a performance towards a style, by default its own: 0 leaves it as it is, and 1 plays it afresh.

    Every note is kept. `score` is used if it is given. `bars` are the first and the last to change, as printed.
    """
    options: dict[str, Any] = {"style": style, "strength": strength, "bars": bars, "seed": seed, "steering": steering}
    written = None if score is None else _own(score, Score)
    result = restyling.restyle(_own(performance, Performance), model or _shipped_model(), score=written, **options)
    return to_partitura(result) if is_partitura(performance) else result


def align(score: Score | Any, performance: Performance | Any) -> Alignment:
    """Pair played notes with written ones, finding the repeats taken. A take of another piece is a JpdError."""
    return alignment.align(_own(score, Score), _own(performance, Performance))


def _own(music: Any, kind: type[Music]) -> Music:
    if is_partitura(music):
        return from_partitura(music, kind)
    if not isinstance(music, kind):
        name = kind.__name__
        raise TypeError(f"expected a {name}, not {type(music).__name__}; read_{name.lower()} reads a file")
    return music
