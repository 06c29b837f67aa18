"""The sum-of-squares bound: one semidefinite program for the whole simplex, solved by SCS.

The program raises the level of the identity in `squares.py`, but only to a ceiling a little above what certifies
the best point. There the identity has room to spare, so the solver needs far fewer iterations than at the top.
"""

from typing import NamedTuple

import numpy as np
import scs
from scipy import sparse

from ..compiled import Floats
from .proof import Proof
from .squares import Decomposition, Quartics

_SHORTEST_ROUND = 25  # iterations between attempts at a proof
_CEILING = 0.4  # below the best point, as a share of the gap allowed
_SETTLED = 0.01  # levels that agree to this share of the gap that they leave will not close it
# These only steer the solver, and were chosen on windows of stocks.
_MASS = 200.0
_REMAINDER_WEIGHT = 0.5
_RELAXATION = 1.8


class Estimate(NamedTuple):
    """Where the solver stands. None of it is proven."""

    decomposition: Decomposition
    moments: Floats
    level_of_moments: float  # at the solution it equals the decomposition's


class SquaresProgram:
    """The identity is the dual of SCS's program, whose variables are the moments of a measure on portfolios.

    That minimises `E[m4(w) - ceiling * (w'Cw)^2]`, where `E[(w'Cw)^2] <= mass`, no moment is negative, and
    `E[zz']` and each `E[w_i w_j ww']` are positive semidefinite.
    """

    def __init__(self, quartics: Quartics, mass: float) -> None:
        self._quartics = quartics
        self._mass = mass
        assets = quartics.assets
        count = len(quartics.fourth)
        self._products = assets * (assets + 1) // 2
        self._norm = float(np.linalg.norm(quartics.squared_variance))
        blocks = [
            sparse.csr_array(quartics.squared_variance[np.newaxis] / self._norm),
            sparse.diags_array(np.full(count, -_REMAINDER_WEIGHT)),
            -quartics.to_gram,
            -quartics.to_pair_grams,
        ]
        *self._starts, rows = np.cumsum([block.shape[0] for block in blocks])
        self._solver = scs.SCS(
            {
                "A": sparse.vstack(blocks, format="csc"),
                "b": np.r_[mass / self._norm, np.zeros(rows - 1)],
                "c": quartics.fourth,
            },
            {"l": 1 + count, "s": [self._products] + [assets] * (self._products - assets)},
            eps_abs=0,
            eps_rel=0,
            alpha=_RELAXATION,
            normalize=False,
            adaptive_scale=False,
            verbose=False,
        )

    def advance(self, ceiling: float, iterations: int) -> Estimate:
        """Go on from where the solver stopped."""
        costs = self._quartics.fourth - ceiling * self._quartics.squared_variance
        self._solver.update(c=costs, max_iters=iterations)
        solution = self._solver.solve()
        # SCS takes Ctrl-C for itself.
        if solution["info"]["status_val"] == scs.SIGINT:
            raise KeyboardInterrupt
        shortfall, remainder, gram, pair_grams = np.split(solution["y"], self._starts)
        decomposition = Decomposition(
            level=ceiling - shortfall.item() / self._norm,
            remainder=_REMAINDER_WEIGHT * remainder,
            gram=gram,
            pair_grams=pair_grams.reshape(-1, self._products),
        )
        return Estimate(decomposition, solution["x"], ceiling + solution["info"]["pobj"] / self._mass)


def search_with_squares(proof: Proof, max_iterations: int) -> None:
    """Run the solver in rounds, until the best point is certified or the bound has settled short of that."""
    quartics = Quartics(proof.objective)
    program = SquaresProgram(quartics, _MASS * quartics.squared_variance_at(proof.shares))
    done = 0
    bound = -np.inf
    while done < max_iterations and not proof.certified:
        iterations = min(max(_SHORTEST_ROUND, done // 4), max_iterations - done)
        done += iterations
        estimate = program.advance(proof.kurtosis - _CEILING * (proof.kurtosis - proof.target), iterations)
        for shares in quartics.portfolios(estimate.moments):
            proof.offer(shares)
        previous = bound
        bound = quartics.lower_bound(estimate.decomposition)
        proof.record(0, bound)
        levels = np.array([previous, bound, estimate.decomposition.level, estimate.level_of_moments])
        if np.isfinite(levels).all() and np.ptp(levels) < _SETTLED * (proof.target - levels.max()):
            break
    proof.record(1, proof.lower_bound)
