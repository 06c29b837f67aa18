"""The portfolios that some limits allow, as a polytope whose rows have names."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..compiled import Floats, Ints
from ..pipeline.bounds import SLACK
from .solver import Polytope


class LimitRow(NamedTuple):
    """A limited quantity, which is a row of the polytope plus `offset`, and the keys that limit it."""

    subject: str
    lower_key: str
    upper_key: str
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Region:
    """The variables are the weights, then deficits `q >= max(anchor - w, 0)`, which make distances linear.

    `rows` names the polytope's rows, with None for those that only define a deficit. `notes` are for each date
    on which a portfolio is chosen from it.
    """

    assets: tuple[str, ...]
    polytope: Polytope
    rows: tuple[LimitRow | None, ...] = ()
    anchored: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    anchors: Floats = field(default_factory=lambda: np.empty(0))
    notes: tuple[str, ...] = ()

    @property
    def floors(self) -> Floats:
        return self.polytope.lower[: len(self.assets)]

    @property
    def caps(self) -> Floats:
        return self.polytope.upper[: len(self.assets)]

    @property
    def least_invested(self) -> float:
        """The least sum of the weights, which is the first row."""
        return float(self.polytope.lower[self.polytope.size])

    @cached_property
    def allows_all_cash(self) -> bool:
        return self.excess(np.zeros(len(self.assets))) <= 0

    @cached_property
    def down_to_cash(self) -> "Region":
        """With each limit that rules out all cash loosened until it does not."""
        old = self.polytope
        return replace(
            self, polytope=Polytope(old.matrix, np.minimum(old.lower, 0), np.maximum(old.upper, 0))
        )

    def with_rows(
        self, rows: Sequence[LimitRow | None], matrix: Floats, lower: Floats, upper: Floats
    ) -> "Region":
        """With `lower <= matrix @ variables + offset <= upper`. Columns that are left off are zero."""
        old = self.polytope
        offsets = np.array([row.offset if row else 0.0 for row in rows])
        polytope = Polytope(
            np.vstack([old.matrix, _with_columns(matrix, old.size)]),
            np.concatenate([old.lower, lower - offsets]),
            np.concatenate([old.upper, upper - offsets]),
        )
        return replace(self, polytope=polytope, rows=(*self.rows, *rows))

    def with_distance(self, row: LimitRow, anchor: Floats, factor: float, most: float) -> "Region":
        """With a last row for `factor * sum|w - anchor| + offset <= most`, as `|d| = d + 2 max(-d, 0)`."""
        old = self.polytope
        below = np.flatnonzero(self.floors < anchor)
        count = len(below)
        polytope = Polytope(
            _with_columns(old.matrix, old.size + count),
            np.insert(old.lower, old.size, np.zeros(count)),
            np.insert(old.upper, old.size, np.full(count, np.inf)),
        )
        anchored = np.concatenate([self.anchored, below])
        wider = Region(self.assets, polytope, self.rows, anchored, np.append(self.anchors, anchor[below]))
        matrix = np.zeros((count + 1, polytope.size))
        matrix[np.arange(count), below] = 1.0
        matrix[np.arange(count), old.size + np.arange(count)] = 1.0
        matrix[count, : len(self.assets)] = factor
        matrix[count, old.size :] = 2 * factor
        return wider.with_rows(
            [*[None] * count, row._replace(offset=row.offset - factor * anchor.sum())],
            matrix,
            np.append(anchor[below], -np.inf),
            np.append(np.full(count, np.inf), most),
        )

    @cached_property
    def cone(self) -> Polytope:
        """The pairs `(k x, k)` of a point x of the polytope and a `k >= 0`: the limits multiplied through."""
        old = self.polytope
        forms = np.vstack([np.eye(old.size), old.matrix])
        is_row = np.arange(len(forms)) >= old.size
        equal = old.lower == old.upper
        # A variable's bound at zero stays a bound.
        floored = np.isfinite(old.lower) & (is_row | (old.lower != 0))
        capped = np.isfinite(old.upper) & (is_row | (old.upper != 0)) & ~equal
        matrix = np.vstack(
            [
                np.column_stack([forms[floored], -old.lower[floored]]),
                np.column_stack([-forms[capped], old.upper[capped]]),
            ]
        )
        lower = np.where(old.lower[: old.size] == 0, 0.0, -np.inf)
        upper = np.where(old.upper[: old.size] == 0, 0.0, np.inf)
        return Polytope(
            matrix,
            np.concatenate([lower, [0.0], np.zeros(len(matrix))]),
            np.concatenate(
                [upper, [np.inf], np.where(equal[floored], 0.0, np.inf), np.full(capped.sum(), np.inf)]
            ),
        )

    def _variables(self, weights: Floats) -> Floats:
        deficits = np.maximum(self.anchors - weights[self.anchored], 0.0)
        return np.concatenate([weights, deficits])

    def excess(self, weights: Floats) -> float:
        """By how much the weights break the limit that they break most."""
        return self.polytope.excess(self._variables(weights))

    def breaches(self, weights: Floats) -> Iterator[str]:
        """A sentence on the limit that the weights break most, if they break one."""
        values = self.polytope.values(self._variables(weights))
        lower, upper = self.polytope.lower, self.polytope.upper
        excesses = np.maximum(lower - values, values - upper)
        worst = int(np.argmax(excesses))
        if excesses[worst] <= SLACK:
            return
        if worst < len(self.assets):
            row = LimitRow(repr(self.assets[worst]), "min_weight", "max_weight")
        else:
            row = self.rows[worst - self.polytope.size]
        assert row is not None
        too_low = values[worst] < lower[worst]
        side, key, bound = ("below", row.lower_key, lower) if too_low else ("above", row.upper_key, upper)
        yield (
            f"{row.subject} is {values[worst] + row.offset:.2%}, {side} the "
            f"{bound[worst] + row.offset:.2%} of {key}."
        )


def _with_columns(matrix: Floats, count: int) -> Floats:
    wide = np.zeros((len(matrix), count))
    wide[:, : matrix.shape[1]] = matrix
    return wide
