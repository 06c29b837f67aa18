"""What a backtest of minimum kurtosis will cost, from a count of operations."""

from math import comb

from .objective import operations
from .search import KurtosisSettings

_EVALUATIONS_A_PATH = 200  # in polishing and moves, beside the Langevin steps
_ITERATIONS_AN_ASSET = 15  # of SCS, on typical windows
_OPERATIONS_AN_ENTRY = 300  # of the fourth co-moments, in one of those
_OPERATIONS_A_SECOND = 4e9
_OPERATIONS_WORTH_A_NOTICE = 120 * _OPERATIONS_A_SECOND


def kurtosis_cost_notice(
    settings: KurtosisSettings, assets: int, dates: int, lookback: int, scenarios: int
) -> str | None:
    """`scenarios` is 0 for sample moments."""
    by_sample, by_comoments = operations(assets, scenarios or lookback)
    evaluations = settings.paths * (settings.steps + _EVALUATIONS_A_PATH)
    search = evaluations * (min(by_sample, by_comoments) + 50 * assets)
    drawing = scenarios * (200 * assets + (by_comoments / 4 if by_comoments < by_sample else 0))
    work = {f"Lower {'scenarios or ' if scenarios else ''}paths.": search + drawing}
    if settings.bound == "sos":
        # An iteration decomposes one matrix over the pairs of assets, and one over the assets for each pair.
        iterations = min(_ITERATIONS_AN_ASSET * assets, settings.max_iterations)
        work["Use the method 'gld'."] = iterations * _OPERATIONS_AN_ENTRY * assets**4
    elif settings.method == "branch_and_bound":
        # Typical windows: the nodes triple with each asset, and a solver's call dwarfs its arithmetic.
        bernstein = settings.bound == "bernstein"
        nodes = min(3 ** min(assets, 20) / 10 if bernstein else 7 ** min(assets, 20), settings.max_nodes)
        work["Use 'bound: sos', or the method 'gld'."] = nodes * (
            20 * comb(assets + 3, 4) if bernstein else 1e7
        )
    total = dates * sum(work.values())
    if total < _OPERATIONS_WORTH_A_NOTICE:
        return None
    return (
        f"Expect some {total / _OPERATIONS_A_SECOND / 60:,.0f} min on one core ({total:.0e} operations) to "
        f"minimise the kurtosis of {assets} assets {dates:,} times. {max(work, key=lambda advice: work[advice])}"
    )
