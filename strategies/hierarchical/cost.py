"""What a subset search will cost, from a count of its operations."""

from math import comb

from ..core.durations import SECONDS_WORTH_A_NOTICE, in_minutes_or_hours
from .settings import SearchSettings

# An operation is one pair of assets in a subset, which is clustered, bisected and valued.
_SECONDS_AN_OPERATION = 3e-9
_OPERATIONS_AN_ASSET = 30


def search_cost_notice(settings: SearchSettings, assets: int, dates: int) -> str | None:
    """For a slow run, its rough length and the setting that shortens its dearest stage."""
    stages = _operations(settings, assets)
    operations = dates * sum(stages.values())
    seconds = operations * _SECONDS_AN_OPERATION
    if seconds < SECONDS_WORTH_A_NOTICE:
        return None
    length = in_minutes_or_hours(seconds)
    return (
        f"Searching the subsets of {assets} assets on {dates:,} dates takes up to about {operations:.0e} "
        f"operations, roughly {length} of one core. {max(stages, key=stages.__getitem__)}"
    )


def _operations(settings: SearchSettings, count: int) -> dict[str, float]:
    """The operations of each stage on one date, by the advice that lowers them."""
    sizes = settings.sizes(count)
    if settings.greedy_patience is None:
        largest = sizes[-1]
        advice = f"Set 'greedy_patience: 5', or max_assets below {largest}: the work grows with its cube."
    else:
        largest = min(sizes.start + 1 + settings.greedy_patience, sizes[-1])
        advice = "Lower greedy_patience or min_assets."
    greedy = sum((count - size + 1) * _weighing(size) for size in range(1, largest + 1))
    stages: dict[str, float] = {advice: greedy}
    every_subset = sum(comb(count, size) * _weighing(size) for size in sizes)
    if settings.search == "exhaustive":
        return stages | {"Use 'search: local', which nearly always finds the same subset.": every_subset}
    stages["Lower iterations."] = settings.iterations * every_subset / 2**count
    if settings.search == "local":
        # The best subsets are about as small as allowed, and it takes a few rounds of moves to reach them.
        size = min(sizes.start + 1, sizes[-1])
        subsets = settings.patience + 5 * size * (count - size)
        stages["Lower patience, or use 'search: paper'."] = subsets * _weighing(size)
    return stages


def _weighing(size: int) -> int:
    return size * (size + _OPERATIONS_AN_ASSET)
