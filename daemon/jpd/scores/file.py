"""A score as it travels to a worker."""

from dataclasses import dataclass, field
from functools import lru_cache

from jointpianist.formats.files import read_score
from jointpianist.music.score import Score


@dataclass(frozen=True)
class ScoreFile:
    data: bytes = field(repr=False)
    name: str = field(compare=False)  # for errors, and as the title of a score that has none


@lru_cache(maxsize=1)  # a score is read to check the request, and again a moment later to play it
def score_in(file: ScoreFile) -> Score:
    return read_score(file.data, file.name)
