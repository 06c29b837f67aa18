"""Keeps the positions that a signal approves of."""

from ..compiled import Floats
from ..core.rules import Threshold
from ..core.step import Step
from ..core.window import Window


class Keep(Threshold, Step):
    """Keep the positions whose score is above a level, and leave the rest in cash.

    `w_i <- w_i` if `score_i > level`, or else 0. It is the rule `above`, applied after the weighing (Faber, 2007).

    Examples
    --------
    >>> Keep(by={"use": "trend", "months": 10}).level
    0.0
    """

    key = "keep"

    def apply(self, weights: Floats, window: Window) -> Floats:
        kept = weights.copy()
        kept[: len(window.assets)][~self.passes(window)] = 0.0
        return kept
