"""From a bootstrap's studentised distances, draws x tests, to p-values, critical values and power."""

import numpy as np

from ...strategies.compiled import Floats

POWER = 0.8


def critical(drawn: Floats, level: float) -> Floats:
    return np.sort(drawn, axis=0)[len(drawn) - int(level * (len(drawn) + 1))]


def p_values(drawn: Floats, observed: Floats) -> Floats:
    # The slack lets two series that are equal but for rounding get exactly 1.
    return (1 + (drawn >= observed - 1e-6).sum(axis=0)) / (1 + len(drawn))


def step_down(drawn: Floats, observed: Floats) -> Floats:
    """Romano and Wolf's adjustment: each statistic against the largest of the draws of itself and all weaker ones."""
    order = np.argsort(observed, kind="stable")
    ascending = p_values(np.maximum.accumulate(drawn[:, order], axis=1), observed[order])
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(ascending[::-1])[::-1]
    return adjusted


def detectable(drawn: Floats, observed: Floats, level: float) -> Floats:
    """For each test the true distance, in standard errors, that `step_down` finds with the chance POWER.

    Its hurdle is set by itself and by the others that are left standing while it stands: the weakest so many.
    """
    order = np.argsort(observed, kind="stable")
    ascending = observed[order]
    widest = np.maximum.accumulate(drawn[:, order], axis=1)
    standing = _standing(widest, ascending, level)
    most_standing = _standing(widest[:, -1:], ascending, level)
    hurdles = np.empty(len(observed))
    for position, test in enumerate(order):
        own = drawn[:, [test]]
        count = standing
        if position + 1 >= standing:
            # Its draws can keep weaker ones standing, and its own statistic no longer does.
            first = 0 if position < standing else standing
            doubtful = slice(first, min(position, most_standing))
            count = first + _standing(np.maximum(widest[:, doubtful], own), ascending[doubtful], level)
        hurdles[test] = critical(np.hstack([own, widest[:, :count][:, -1:]]).max(axis=1), level)
    # Noise is symmetric, so it takes away more than this with the chance 1 - POWER.
    return hurdles + critical(drawn, 2 * (1 - POWER))


def _standing(widest: Floats, ascending: Floats, level: float) -> int:
    """How many of these statistics are left when rejecting from the strongest down."""
    return int(np.flatnonzero(p_values(widest, ascending) > level).max(initial=-1)) + 1
