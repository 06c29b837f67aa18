"""The two bounds that a branch and bound closes, whichever way it bounds a simplex."""

from ..compiled import Floats
from .local import FINE, FINE_ITERATIONS, polish
from .objective import KurtosisObjective


class Proof:
    """The best point so far, and what has been proven about all others."""

    def __init__(self, objective: KurtosisObjective, shares: Floats, kurtosis: float, tol: float) -> None:
        self.objective = objective
        self.shares = shares
        self.kurtosis = kurtosis
        self._tol = tol
        # Jensen's inequality gives every distribution a kurtosis of at least 1.
        self.nodes = 0
        self.lower_bound = min(1.0, kurtosis)
        self.history = [(self.nodes, self.lower_bound, self.kurtosis)]

    @property
    def target(self) -> float:
        """The lower bound that certifies the best point."""
        return self.kurtosis / (1 + self._tol)

    @property
    def certified(self) -> bool:
        return self.lower_bound >= self.target

    def offer(self, shares: Floats) -> bool:
        """Polish a promising point, and keep it if it is the best."""
        kurtosis = polish(self.objective, shares, FINE, FINE_ITERATIONS)
        if improved := kurtosis < self.kurtosis:
            self.shares = shares
            self.kurtosis = kurtosis
        return improved

    def record(self, nodes: int, lower_bound: float) -> None:
        """Count more nodes, after which `lower_bound` is proven."""
        self.nodes += nodes
        self.lower_bound = min(max(self.lower_bound, lower_bound), self.kurtosis)
        if nodes:
            self.history.append((self.nodes, self.lower_bound, self.kurtosis))
