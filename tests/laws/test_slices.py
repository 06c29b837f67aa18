"""A part is a slice of the whole."""

from manybaskets.backtest import run_grid, walk_forward

from . import keys
from .comparing import assert_equal, assert_same_records, figures, record
from .trials import accepted, assume, law

BOUGHT_AND_HELD = ["cagr", "volatility", "sharpe", "max_drawdown", "turnover", "cash"]


@law()
def test_measure_from(study, d):
    """`never` buys at the measured start, so that alone moves with it."""
    whole = accepted(study.without("measure_from").run)
    names = [name for name in whole.returns if study.schedule(name) != "never"]
    assume(names and len(whole.returns) > 2)
    start = d.integer(0, len(whole.returns) - 2)
    first = whole.returns.index[start + 1]
    sliced = study.but(measure_from=first.date())
    part = sliced.run() if len(names) == len(whole.returns.columns) else accepted(sliced.run)
    assert part.returns.index[0] == first
    for name in names:
        if (whole.returns[name].iloc[: start + 1] == -1).any():
            assert part.returns[name].tolist() == [-1] + [0] * (len(part.returns) - 1)
        else:
            assert_same_records(part, whole, names=[name], view=lambda table: table.loc[first:])
            assert_equal(part.holdings[name], whole.holdings[name].iloc[start + 1 :])
            assert not record(part, name)["trades"].iloc[0].any()


@law(cost=2)
def test_a_cell_of_a_grid_and_the_same_run_alone(study, d):
    """Alone, a cell that could start earlier needs `measure_from`, which waives the cost of `never`."""
    key = d.pick(*[key for key in keys.SETTINGS if key not in ("execution", "measure_from")], "lookback")
    values = [keys.SETTINGS[key][1](d) for _ in range(2)]
    assume(str(values[0]) != str(values[1]))
    cells = [study.but(**{key: value}) for value in values]
    alone = [accepted(cell.run) for cell in cells]
    first = max(result.returns.index[0] for result in alone)
    for position, (cell, result) in enumerate(zip(cells, alone, strict=True)):
        if result.returns.index[0] < first:
            is_free = cell.settings.keys().isdisjoint(["cost_bps", "asset_cost_bps", "execution"])
            assume(is_free or "never" not in map(cell.schedule, result.returns))
            alone[position] = accepted(cell.but(measure_from=first.date()).run)
    rows = figures(study.call(run_grid, {key: values}).summary()).drop(columns=key).set_index("strategy")
    count = len(alone[0].returns.columns)
    for got, result in zip((rows.iloc[:count], rows.iloc[count:]), alone, strict=True):
        expected = figures(result.summary())
        assert_equal(got[expected.columns], expected)


@law()
def test_a_buy_and_hold_in_every_cell_of_a_grid_over_lookback(study, d):
    weights = d.weights()
    assume((study.prices[list(weights)].iloc[:85] > 0).all(axis=None))
    study = study.of({"name": "first", "use": "fixed", "weights": weights, "rebalance": "never"}).alone()
    grid = accepted(study.call, run_grid, {"lookback": [d.integer(2, 20), d.integer(21, 70)]})
    rows = grid.summary()[BOUGHT_AND_HELD]
    assert_equal(rows.iloc[0].rename("cell"), rows.iloc[1].rename("cell"))


@law(calendars=("W-FRI", "ME", "MS"))
def test_a_walk_forward_with_one_candidate(study, d):
    result = accepted(study.alone().run)
    walk = accepted(walk_forward, result, years=1, draws=99)
    assume(walk.picks["strategy"].notna().all())  # after a year without risk, it picks cash
    whole = result.returns["first"].loc[walk.returns.index]
    for column in walk.returns:
        assert_equal(walk.returns[column].rename("first"), whole, 1e-14, column)
