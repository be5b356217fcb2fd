"""What a pianist may tell the decoder."""

from dataclasses import dataclass

from jointpianist.model.live.vocabulary import METRES, usual_metre
from jointpianist.music.signatures import check_tempo, parse_key, parse_time


@dataclass(frozen=True)
class Hints:
    time: tuple[int, int] | None = None
    fifths: int | None = None
    tempo: float | None = None

    @classmethod
    def parse(cls, time: str | None, key: str | None, tempo: float | None) -> "Hints":
        check_tempo(tempo)
        return cls(None if time is None else parse_time(time), None if key is None else parse_key(key), tempo)

    @property
    def metre(self) -> tuple[int, int] | None:
        """The time signature as the model would write it."""
        return usual_metre(*self.time)[0] if self.time else None

    @property
    def scale(self) -> float:
        """The model's note values over the ones to write."""
        return usual_metre(*self.time)[1] if self.time else 1.0

    @property
    def metre_class(self) -> int:
        return METRES.index(self.metre) if self.metre in METRES else -1

    @property
    def quarter_seconds(self) -> float | None:
        """Of one of the model's quarter notes."""
        return 60 / (self.tempo * self.scale) if self.tempo else None
