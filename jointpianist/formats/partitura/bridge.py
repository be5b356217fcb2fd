"""To and from partitura's objects. partitura is slow to import, so that waits until one is asked for or given."""

from typing import Any, TypeVar, cast

from jointpianist.errors import JpdError
from jointpianist.music.performance import Performance
from jointpianist.music.score import Score

Music = TypeVar("Music", bound=Score | Performance)


def is_partitura(thing: object) -> bool:
    """Whether this is one of partitura's objects, or a list of them. It never imports partitura."""
    if isinstance(thing, list | tuple):
        return bool(thing) and all(map(is_partitura, thing))
    return any(kind.__module__.startswith("partitura.") for kind in type(thing).__mro__)


def from_partitura(thing: Any, kind: type[Music]) -> Music:
    """A Score from partitura's Score, Part or PartGroup; a Performance from its Performance or PerformedPart."""
    from jointpianist.formats.partitura import performances, reader

    try:
        return cast(Music, (reader.read_parts if issubclass(kind, Score) else performances.read_performed)(thing))
    except JpdError as error:
        raise JpdError(f"the partitura object: {error}") from error


def to_partitura(music: Score | Performance) -> Any:
    """A `partitura.score.Score` with one piano part, or a `partitura.performance.Performance`."""
    from jointpianist.formats.partitura import performances, writer

    return writer.build_score(music) if isinstance(music, Score) else performances.build_performance(music)
