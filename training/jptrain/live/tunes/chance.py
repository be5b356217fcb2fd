"""Weighted choices."""

from bisect import bisect_right
from collections.abc import Mapping
from itertools import accumulate
from typing import TypeVar

import numpy as np

T = TypeVar("T")


def pick(weights: Mapping[T, float], rng: np.random.Generator) -> T:
    totals = list(accumulate(weights.values()))
    return list(weights)[bisect_right(totals, rng.random() * totals[-1])]
