"""Momentum selection, then inverse volatility, weekly on the sample: beside the same backtest in bt, on one core."""

import warnings

import bt
from threadpoolctl import threadpool_limits
from timing import by_turns, parse_options, report

from manybaskets.backtest import run_backtest
from manybaskets.datasets import load_sample

CHOSEN = 10
MOMENTUM_BARS = 126
LOOKBACK = 60
STRATEGY = {
    "use": "inverse_vol",
    "select": [{"top": {"count": CHOSEN, "by": {"use": "momentum", "bars": MOMENTUM_BARS}}}],
}


class BarsBack:
    """bt subtracts its lookback from a date. This one counts bars, so that both sides see the same prices."""

    def __init__(self, dates, bars):
        self._earlier = dict(zip(dates[bars:], dates, strict=False))

    def __rsub__(self, date):
        return self._earlier[date]


def ours(prices):
    result = run_backtest(prices, {"it": STRATEGY}, lookback=LOOKBACK, rebalance="weekly", jobs=1)
    result.summary()
    return result


def theirs(prices):
    algos = [
        bt.algos.RunAfterDays(MOMENTUM_BARS),
        bt.algos.RunWeekly(run_on_end_of_period=True),
        bt.algos.SelectAll(),
        bt.algos.SelectMomentum(CHOSEN, lookback=BarsBack(prices.index, MOMENTUM_BARS)),
        bt.algos.WeighInvVol(lookback=BarsBack(prices.index, LOOKBACK)),
        bt.algos.Rebalance(),
    ]
    backtest = bt.Backtest(bt.Strategy("it", algos), prices, integer_positions=False, progress_bar=False)
    backtest.run()
    return backtest


def main():
    options = parse_options(__doc__)
    warnings.simplefilter("ignore")
    prices = load_sample().iloc[-400:] if options.quick else load_sample()
    with threadpool_limits(1):
        targets = ours(prices).weights["it"]
        held = theirs(prices).security_weights.reindex_like(targets).fillna(0)
        gaps = (held - targets).abs().max(axis=1)
        own, other = by_turns(lambda: ours(prices), lambda: theirs(prices), repeats=1 if options.quick else 2)
    detail = f"ours takes {own * 1e3:.0f} ms; on {len(gaps):,} dates the weights differ by {gaps.max():.0e}"
    report("momentum selection, then inverse volatility, against bt", other / own, at_least=50, detail=detail)
    if gaps.max() >= 1e-9:
        raise SystemExit(f"The weights DIFFER, first on {gaps.index[gaps >= 1e-9][0]:%Y-%m-%d}.")


if __name__ == "__main__":
    main()
