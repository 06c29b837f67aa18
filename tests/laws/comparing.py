"""What it means for two results to be the same."""

import pandas as pd


def assert_equal(got, expected, tolerance=0.0, what="table"):
    """To the last bit, or within an absolute tolerance. The order of the columns is free."""
    pd.testing.assert_frame_equal(
        pd.DataFrame(got),
        pd.DataFrame(expected),
        check_like=True,
        check_freq=False,
        check_names=False,
        check_index_type=False,
        check_column_type=False,
        check_exact=False,
        rtol=0,
        atol=tolerance,
        obj=what,
    )


def record(result, name):
    """One row's returns, targets, holdings and trades, each by date."""
    trades = result.trades.query("strategy == @name").set_index("date")[["traded", "cost"]]
    holdings = result.holdings[name]
    return {
        "returns": result.returns[[name]],
        "targets": result.weights[name],
        "holdings": holdings,
        "trades": trades.reindex(holdings.index, fill_value=0.0),
    }


def assert_same_records(got, expected, tolerance=0.0, names=None, view=lambda table: table):
    """`view` picks the part of each table that is compared."""
    for name in names or expected.returns:
        ours, theirs = record(got, name), record(expected, name)
        for key in theirs:
            assert_equal(view(ours[key]), view(theirs[key]), tolerance, f"{key} of {name}")


def assert_same(got, expected):
    """In every figure and event, to the last bit."""
    assert_same_records(got, expected)
    assert_equal(figures(got.summary()), figures(expected.summary()), what="summary")
    assert_equal(got.contributions, expected.contributions, what="contributions")
    assert events(got) == events(expected)


def figures(table):
    return table.drop(columns=["seconds", "deflated_sharpe"], errors="ignore")


def events(result):
    return sorted(result.events[["kind", "strategy", "asset", "date"]].itertuples(index=False, name=None))
