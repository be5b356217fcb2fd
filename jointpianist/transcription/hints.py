"""What a pianist may say about a take."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from jointpianist.errors import JpdError
from jointpianist.model.live.vocabulary import usual_metre
from jointpianist.music.signatures import check_tempo, parse_key, parse_time

READINGS = 4
Values = Literal["half", "double"]
_FACTORS = {None: 1.0, "half": 0.5, "double": 2.0}


@dataclass(frozen=True)
class Hints:
    time: tuple[int, int] | None = None
    fifths: int | None = None
    tempo: float | None = None
    reading: int = 1
    upbeat: float | None = None  # quarter notes before the first barline
    values: float = 1.0  # what all note values are multiplied by
    swing: bool | None = None
    beat_one: tuple[int, ...] = ()  # key presses that begin a bar

    @classmethod
    def parse(
        cls,
        time: str | None = None,
        key: str | None = None,
        tempo: float | None = None,
        reading: int = 1,
        upbeat: float | None = None,
        values: str | None = None,
        swing: bool | str | None = None,
        beat_one: Sequence[int] = (),
    ) -> "Hints":
        check_tempo(tempo)
        signature = None if time is None else parse_time(time)
        if reading not in range(1, READINGS + 1):
            raise JpdError(f"a reading is a number from 1 to {READINGS}, not {reading!r}")
        if upbeat is not None and not (math.isfinite(upbeat) and upbeat >= 0):
            raise JpdError(f"an upbeat is a number of quarter notes from 0 up, not {upbeat}")
        if upbeat and signature and upbeat >= 4 * signature[0] / signature[1]:
            raise JpdError(f"an upbeat of {upbeat:g} quarter notes is not shorter than a bar of {time}")
        if values not in _FACTORS:
            raise JpdError(f"values is 'half' or 'double', not {values!r}")
        if swing not in (None, True, False, "on", "off"):
            raise JpdError(f"swing is on or off, not {swing!r}")
        swung, fifths = None if swing is None else swing in (True, "on"), None if key is None else parse_key(key)
        return cls(signature, fifths, tempo, int(reading), upbeat, _FACTORS[values], swung, tuple(sorted({*beat_one})))

    @property
    def metre(self) -> tuple[int, int] | None:
        """The time signature as the model would write it."""
        return usual_metre(*self.time)[0] if self.time else None

    @property
    def factor(self) -> float:
        """The note values to write, over the model's."""
        return self.values / (usual_metre(*self.time)[1] if self.time else 1.0)

    @property
    def quarter_seconds(self) -> float | None:
        """Of one of the model's quarter notes."""
        return 60 / self.tempo * self.factor if self.tempo else None
