"""The same rhythm and downbeats in bars of half or twice the length, between which no ear can choose."""

from collections.abc import Iterator
from dataclasses import replace

from jointpianist.transcription.decoding.corrections import rebarred
from jointpianist.transcription.decoding.lattice import Metre
from jointpianist.transcription.decoding.placing import Placed

PRICE, ODD_PAIR_PRICE = 1.0, 4.0  # log odds. An odd pair begins at the second bar

# The new bar in the old values, and the factor on the values that makes it a usual signature.
_HALVES: dict[Metre, tuple[Metre, float]] = {
    (4, 4): ((2, 4), 1),
    (2, 2): ((2, 4), 1),
    (2, 4): ((2, 8), 2),
    (6, 8): ((3, 8), 1),
    (12, 8): ((6, 8), 1),
}
_PAIRS: dict[Metre, tuple[Metre, float]] = {
    (2, 4): ((4, 4), 1),
    (4, 4): ((4, 2), 0.5),
    (2, 2): ((4, 2), 0.5),
    (3, 4): ((6, 4), 0.5),
    (3, 8): ((6, 8), 1),
    (6, 8): ((12, 8), 1),
}


def regrouped(placed: Placed) -> Iterator[tuple[float, Placed]]:
    """Each with its price. Only the opening metre's bars change."""
    opening = placed.path[0].place.metre
    alone = all(step.place.metre == opening for step in placed.path)
    for table, odd, price in ((_HALVES, False, PRICE), (_PAIRS, False, PRICE), (_PAIRS, True, ODD_PAIR_PRICE)):
        if opening in table:
            metre, factor = table[opening]
            if factor == 1 or alone:
                path = rebarred(placed.path, {opening: metre}, odd)
                yield price, replace(placed, path=path, factor=factor)
