"""The searches for the subset whose HRP weights have the highest utility.

A subset is a row of flags over the assets sorted by name or, where subsets are looked up, an integer
with a bit for each. Every search hands whole batches to the kernel, and a tie goes to the first found.
"""

import heapq
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..compiled import Flags, Floats
from ..core.window import Window, funded_mean
from .bisection import weigh_subsets
from .bound import reaches_bound
from .hrp import in_order, layout
from .linkages import SCHEMES
from .settings import SearchSettings

_BATCH = 2**14


class Objective:
    """The utility of HRP's weights, as a function of the subset."""

    def __init__(self, window: Window, settings: SearchSettings) -> None:
        self._order = layout(window.assets).order
        moments = (window.corr, window.cov, funded_mean(window))
        corr, cov, mean = moments if self._order is None else in_order(self._order, *moments)
        by_utility = settings.split == "utility"
        scheme = SCHEMES[settings.linkage]
        self._problem = (corr, cov, mean, settings.risk_aversion, by_utility, scheme)
        self._utility = (mean, cov, settings.risk_aversion)
        self._may_stop = settings.search != "exhaustive"
        self.count = len(mean)

    def utilities(self, subsets: Flags) -> Floats:
        utilities = np.empty(len(subsets))
        weigh_subsets(*self._problem, subsets, utilities, np.empty(self.count))
        return utilities

    def weights(self, subset: Flags) -> Floats:
        """In the order of the window's assets."""
        weights = self._weights_by_name(subset)
        return weights if self._order is None else weights[np.argsort(self._order)]

    def ends_search(self, subset: Flags) -> bool:
        """Whether no other subset can beat this one. The exhaustive search weighs them all regardless."""
        return self._may_stop and reaches_bound(*self._utility, self._weights_by_name(subset), subset)

    def _weights_by_name(self, subset: Flags) -> Floats:
        weights = np.empty(self.count)
        weigh_subsets(*self._problem, subset[np.newaxis], np.empty(1), weights)
        return weights


class Incumbent:
    """The best subset so far, with counts of the subsets tried and of those that beat it."""

    def __init__(self, subset: Flags, utility: float, evaluations: int) -> None:
        self.subset = subset
        self.utility = utility
        self.evaluations = evaluations
        self.greedy_utility = utility
        self.improvements = 0
        self.is_final = False

    def challenge(self, subsets: Flags, utilities: Floats) -> bool:
        """Take the rows in turn, and tell whether any was better."""
        self.evaluations += len(subsets)
        if not len(subsets) or utilities.max() <= self.utility:
            return False
        records = np.maximum.accumulate(np.append(self.utility, utilities))
        self.improvements += int(np.count_nonzero(np.diff(records)))
        self.subset = subsets[utilities.argmax()].copy()
        self.utility = float(records[-1])
        return True


def run_search(objective: Objective, settings: SearchSettings, seed: int, threads: int) -> Incumbent:
    settings.require_within_reach(objective.count)
    sizes = settings.sizes(objective.count)
    best = greedy_search(objective, sizes, settings.greedy_patience)
    if best.is_final:
        return best
    if settings.search == "exhaustive":
        exhaustive_search(objective, sizes, best, threads)
        return best
    starts = [best.subset]
    random_search(objective, sizes, best, settings.iterations, seed)
    if settings.search == "local":
        local_search(objective, sizes, best, [*starts, best.subset], settings.patience)
    return best


def greedy_search(objective: Objective, sizes: range, patience: int | None = None) -> Incumbent:
    """Algorithm 1, the local optimum: keep adding the asset that gives most utility; take the best stage.

    It ends early at a subset that none can beat, or after `patience` stages of an allowed size without a gain.
    """
    held = np.zeros(objective.count, np.bool_)
    singles = np.eye(objective.count, dtype=np.bool_)
    best = Incumbent(held, -np.inf, 0)
    fruitless = 0
    for size in range(1, sizes.stop):
        subsets = singles[~held] | held
        utilities = objective.utilities(subsets)
        winner = utilities.argmax()
        held = subsets[winner]
        best.evaluations += len(subsets)
        if size not in sizes:
            continue
        fruitless += 1
        if utilities[winner] > best.utility:
            best = Incumbent(held, float(utilities[winner]), best.evaluations)
            best.is_final = objective.ends_search(held)
            fruitless = 0
        if best.is_final or fruitless == patience:
            break
    return best


def random_search(objective: Objective, sizes: range, best: Incumbent, iterations: int, seed: int) -> None:
    """Algorithm 2, diversification: draw each asset with probability 1/2, and skip draws of a wrong size."""
    generator = np.random.default_rng(seed)
    for done in range(0, iterations, _BATCH):
        subsets = generator.random((min(_BATCH, iterations - done), objective.count)) > 0.5
        drawn = np.count_nonzero(subsets, axis=1)
        subsets = subsets[(drawn >= max(2, sizes.start)) & (drawn < sizes.stop)]
        best.challenge(subsets, objective.utilities(subsets))


def local_search(
    objective: Objective, sizes: range, best: Incumbent, starts: list[Flags], patience: int
) -> None:
    """Try every add, drop and swap on the best unexplored subset, until `patience` subsets bring no gain.

    One changed asset can reorder the whole tree, so the first local optimum is often not the best.
    Going on from the runners-up crosses the dips between optima.
    """
    seen = {int.from_bytes(np.packbits(start, bitorder="little").tobytes(), "little") for start in starts}
    losses = -objective.utilities(_as_flags(seen, objective.count))
    frontier = sorted(zip(losses.tolist(), seen, strict=True))
    fruitless = 0
    while frontier and fruitless < patience:
        _, explored = heapq.heappop(frontier)
        moves = _moves(explored, objective.count, sizes)
        if not (fresh := [subset for subset in moves if subset not in seen]):
            continue
        seen.update(fresh)
        subsets = _as_flags(fresh, objective.count)
        utilities = objective.utilities(subsets)
        fruitless = 0 if best.challenge(subsets, utilities) else fruitless + len(fresh)
        for entry in zip((-utilities).tolist(), fresh, strict=True):
            heapq.heappush(frontier, entry)


def _moves(subset: int, count: int, sizes: range) -> list[int]:
    dropped = [subset ^ 1 << i for i in range(count) if subset >> i & 1]
    absent = [1 << i for i in range(count) if not subset >> i & 1]
    return [
        *(subset | bit for bit in absent if len(dropped) + 1 in sizes),
        *(dropped if len(dropped) - 1 in sizes else ()),
        *[rest | bit for rest in dropped for bit in absent],
    ]


def _as_flags(subsets: Iterable[int], count: int) -> Flags:
    width = (count + 7) // 8
    return _unpack(b"".join([subset.to_bytes(width, "little") for subset in subsets]), width, count)


def _unpack(packed: bytes, width: int, count: int) -> Flags:
    rows = np.frombuffer(packed, np.uint8).reshape(-1, width)
    return np.unpackbits(rows, axis=1, count=count, bitorder="little").view(np.bool_)


def exhaustive_search(objective: Objective, sizes: range, best: Incumbent, threads: int) -> None:
    """Every subset of an allowed size. Batches are judged in one fixed order, whatever the threads."""
    end = 2**objective.count

    def weigh_batch(first: int) -> tuple[Flags, Floats]:
        numbers = np.arange(first, min(first + _BATCH, end), dtype="<u4")
        held = np.bitwise_count(numbers)
        subsets = _unpack(numbers[(held >= sizes.start) & (held < sizes.stop)].tobytes(), 4, objective.count)
        return subsets, objective.utilities(subsets)

    with ThreadPoolExecutor(threads) as pool:
        for subsets, utilities in (pool.map if threads > 1 else map)(weigh_batch, range(0, end, _BATCH)):
            best.challenge(subsets, utilities)
