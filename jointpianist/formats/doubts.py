"""What a reader passed over or had to guess, gathered into a few warnings."""

from collections.abc import Sequence
from dataclasses import dataclass, field

NOT_UNDERSTOOD = "did not understand {}"
UNPLAYED_SIGN = "the sign {} is not played"
FIGURED_BASS = "figured bass is not played"
MICROTONE = "a microtone is played on the nearest key"

_LONGEST_QUOTE = 48  # characters


@dataclass
class Doubts:
    _found: dict[str, dict[tuple[int | None, str], int]] = field(default_factory=dict)  # by kind, then bar and quote

    def add(self, bar: int | None, kind: str, quoted: str = "", weight: int = 1) -> None:
        """`bar` is an index. `kind` is the warning, with {} where the file's own text is `quoted`."""
        self._found.setdefault(kind, {})[bar, quoted] = weight

    def warnings(self, numbers: Sequence[int]) -> tuple[str, ...]:
        """One for each kind, in the order of the bars. It names the weightiest case, or the first, and counts all."""
        warnings = []
        for kind, cases in self._found.items():
            bar, quoted = min(cases, key=lambda case: (-cases[case], case[0] or 0))
            quoted = "".join(letter if letter.isprintable() else "?" for letter in quoted[: _LONGEST_QUOTE + 1])
            quoted = quoted if len(quoted) <= _LONGEST_QUOTE else f"{quoted[:-2]}…"
            place = "" if bar is None else f"bar {numbers[min(max(bar, 0), len(numbers) - 1)]}: "
            count = f" ({len(cases)} such places)" * (len(cases) > 1)
            warnings.append((bar or 0, place + kind.replace("{}", f"'{quoted}'") + count))
        return tuple(warning for _, warning in sorted(warnings))
