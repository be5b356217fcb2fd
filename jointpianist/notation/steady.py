"""Choose among a few states, step by step, where changing has a price: clefs, dynamics, tempo marks."""

import numpy as np


def steadiest_path(costs: np.ndarray, prices: np.ndarray) -> list[int]:
    """The state at each step that makes the total least.

    `costs` is [steps, states]. `prices` is [steps], or [steps, old state, new state]: what a change into that step
    costs. Changes are made only from the best state so far, which is exact where all changes cost the same.
    """
    steps, states = costs.shape
    prices = np.broadcast_to(prices if prices.ndim == 3 else prices[:, None, None], (steps, states, states))
    totals, origins = [0.0] * states, []
    for step, row in enumerate(costs.tolist()):
        least = min(totals)
        best = totals.index(least)
        sources = list(range(states))
        for state, price in enumerate(prices[step, best].tolist()):
            if least + price < totals[state]:
                sources[state], totals[state] = best, least + price
            totals[state] += row[state]
        origins.append(sources)
    path = [totals.index(min(totals))]
    for sources in reversed(origins[1:]):
        path.append(sources[path[-1]])
    return path[::-1]
