import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest.trading import allocate
from manybaskets.datasets import InputError
from manybaskets.strategies import Blend
from manybaskets.strategies.core.targets import Targets, mixed


@pytest.fixture
def aim(make_prices):
    """The allocation of given weights at given last prices."""

    def make(weights, last=(100, 50, 20), **settings):
        prices = make_prices(bars=70, assets=len(last))
        prices = prices / prices.iloc[-1] * np.array(last)
        return allocate(prices, lambda window: np.array(weights, dtype=float), **settings)

    return make


def orders(trades):
    return trades.table["trade"].to_dict()


def test_round_numbers_are_spent_to_the_last_cent(aim):
    trades = aim([1 / 3] * 3).trades(capital=3000)
    assert (orders(trades), trades.cash, trades.notes) == ({"A00": 10, "A01": 20, "A02": 50}, 0, ())


def test_sales_come_first_and_pay_for_purchases_and_costs(aim):
    allocation = aim([0.5, 0.5, 0], cost_bps=100, execution={"fixed_fee": 1})
    trades = allocation.trades(capital=2100, holdings={"A02": 100, "A01": 1})
    assert list(orders(trades).items()) == [("A02", -100), ("A00", 10), ("A01", 20)]
    assert (trades.cost, trades.cash) == pytest.approx((43, 7))
    assert "cash left 7.00" in repr(trades)


def test_the_remainder_goes_where_it_is_missed_most(aim):
    assert orders(aim([0.33, 0.38, 0.29], last=(100, 100, 100)).trades(capital=1000)) == {
        "A00": 3,
        "A01": 4,
        "A02": 3,
    }


def test_the_remainder_buys_no_dust_and_leaves_the_strategys_cash(aim):
    assert orders(aim([1 - 1e-9, 0, 1e-9]).trades(capital=1090)) == {"A00": 10, "A02": 0}
    assert aim([0.5, 0, 0]).trades(capital=1990).cash == 1090


@pytest.mark.parametrize("seed", range(40))
def test_it_never_overspends_and_stays_within_a_share(aim, seed):
    rng = np.random.default_rng(seed)
    last, weights = np.exp(rng.uniform(0, 7, 8)), rng.dirichlet(np.ones(8)) * (rng.random(8) < 0.8)
    weights *= rng.choice([1, 1 / weights.sum()])
    fee, slippage, rate = rng.choice([0, 0.9]), rng.choice([0, 30]), rng.choice([0, 80])
    execution = {"fixed_fee": float(fee), "slippage_bps": float(slippage)}
    allocation = aim(weights, last, cost_bps=float(rate), asset_cost_bps={"A00": 200}, execution=execution)
    held = pd.Series(rng.integers(0, 30, 8) * rng.choice([1, 1.25]), index=allocation.prices.index)
    cash = rng.choice([0, 10 ** rng.uniform(1, 6)])
    trades = allocation.trades(capital=held @ last + cash, holdings=held)
    for asset, shares in orders(trades).items():
        fill = shares * allocation.prices[asset] * (1 + np.sign(shares) * slippage / 1e4)
        cash -= fill + abs(fill) * (200 if asset == "A00" else rate) / 1e4 + (fee if shares else 0)
        assert cash >= -1e-9
        assert shares % 1 == 0 or shares == -held[asset]
    table = trades.table
    assert trades.cash == pytest.approx(cash, abs=1e-8)
    assert (table["after"] >= 0).all()
    miss = (table["weight"] - table["target"]).abs() * (trades.capital - trades.cost)
    assert (miss <= table["price"] + 0.025 * last.sum() * table["target"] + 8 * fee).all()


def test_a_second_list_from_the_first_has_no_trades(sample):
    allocation = allocate(sample, "mca")
    first = allocation.trades(capital=25_000)
    assert first.cash < allocation.prices.max()
    assert not allocation.trades(capital=25_000, holdings=first.table["after"]).table["trade"].any()
    assert allocate(sample.iloc[:, ::-1], "mca").trades(capital=25_000).table.equals(first.table)


def test_a_sale_that_cannot_pay_its_fee_is_not_placed(aim):
    trades = aim([1, 0, 0], execution={"fixed_fee": 25}).trades(capital=10_050, holdings={"A02": 1})
    assert orders(trades) == {"A00": 100, "A02": 0}
    assert "Not sold" in trades.notes[0]


def test_too_little_capital_is_noted(aim):
    assert "A00 50.0 percentage points" in aim([0.5, 0.5, 0]).trades(capital=90).notes[0]


def test_a_fraction_slightly_over_its_target_is_kept(aim):
    trades = aim([0.6, 0.4], last=(60_000, 100)).trades(capital=10_000, holdings={"A00": 0.101, "A01": 39})
    assert orders(trades) == {"A00": 0, "A01": 0}


def test_fractional_shares_meet_the_targets_after_costs(aim):
    allocation = aim([0.5, 0.3, 1e-9], cost_bps=100)
    trades = allocation.trades(capital=90, fractional=True)
    value = 90 / 1.008
    assert orders(trades) == pytest.approx({"A00": 0.5 * value / 100, "A01": 0.3 * value / 50})
    assert (trades.cash, trades.notes) == (pytest.approx(0.2 * value), ())
    with pytest.raises(InputError, match="True or False"):
        allocation.trades(capital=90, fractional="no")


@pytest.mark.parametrize("fractional", [False, True])
def test_rounded_weights_are_scaled_with_a_note(aim, fractional):
    trades = aim([0.50001, 0.50001, -1e-5]).trades(capital=1000, fractional=fractional)
    assert orders(trades) == pytest.approx({"A00": 5, "A01": 10})
    assert "taken as zero: A02" in trades.notes[0]
    assert "100.002%" in trades.notes[1]


def test_a_cash_target_that_whole_shares_miss_is_noted(aim):
    allocation = aim([0.09] * 10, last=[100] * 10)
    trades = allocation.trades(capital=1000, holdings=dict.fromkeys(allocation.prices.index, 1))
    assert "the cash 10.0 percentage points" in trades.notes[0]


def test_turnover_is_within_its_limit_or_noted(aim):
    allocation = aim([0.5, 0.5, 0], max_turnover=0.008)
    account = {"capital": 10_000, "holdings": {"A00": 54, "A01": 92}}
    assert "turnover to 0.01, above max_turnover" in allocation.trades(**account).notes[-1]
    assert orders(allocation.trades(**account, fractional=True)) == pytest.approx({"A00": -0.8, "A01": 1.6})


def test_the_band_and_the_turnover_limit_apply_except_to_a_first_purchase(aim):
    held = {"A00": 54, "A01": 92}
    banded = aim([0.5, 0.5, 0], no_trade_band=0.05).trades(capital=10_000, holdings=held)
    assert (orders(banded), "no_trade_band" in banded.notes[0]) == ({"A00": 0, "A01": 0}, True)
    assert orders(aim([0.5, 0.5, 0], no_trade_band=0.03).trades(capital=10_000, holdings=held))["A00"] == -4
    limited = aim([0.5, 0.5, 0], max_turnover=0.01)
    assert orders(limited.trades(capital=10_000, holdings=held)) == {"A00": -1, "A01": 2}
    assert orders(limited.trades(capital=10_000)) == {"A00": 50, "A01": 100}


def test_a_delisted_holding_is_sold_with_a_note(make_prices):
    prices = make_prices()
    prices.iloc[150:, 0] = np.nan
    trades = allocate(prices, "mca", max_turnover=0.01).trades(capital=1e5, holdings={"A00": 7.5})
    assert orders(trades)["A00"] == -7.5
    assert "A00 has had no quote since 2020-07-28" in trades.notes[-1]


def test_a_fixed_rate_sleeve_is_kept_in_cash(make_prices, with_deposit):
    trades = allocate(make_prices(), with_deposit).trades(capital=100_000)
    assert 30_000 <= trades.cash < 30_000 + trades.table.loc["A00", "price"]
    assert trades.notes == ("Of the cash left, 30,000.00 is for the fixed-rate sleeve deposit.",)


@pytest.mark.parametrize(("weights", "message"), [([1, 0.2, -0.2], "short 'A02'"), ([1, 0.5, 0], "150%")])
def test_borrowing_is_refused(aim, weights, message):
    with pytest.raises(InputError, match=message):
        aim(weights).trades(capital=1000)


@pytest.mark.parametrize(
    ("capital", "holdings", "message"),
    [
        (0, None, "above zero"),
        (np.nan, None, "above zero"),
        ("1000", None, "above zero"),
        (999, {"A00": 10}, "worth 1,000.00 .* whole value"),
        (1000, {"A01X": 1}, "no price.*Did you mean 'A01'"),
        (1000, {"A00": -1}, "short"),
        (1000, {"A00": np.nan}, "number of shares"),
        (1000, pd.Series([1, 2], index=["A00", "A00"]), "twice"),
        (1000, [1, 2, 3], "dict or a Series"),
    ],
)
def test_mistakes_are_refused(aim, capital, holdings, message):
    with pytest.raises(InputError, match=message):
        aim([0.5, 0.5, 0]).trades(capital=capital, holdings=holdings)


def test_beside_a_halted_holding_only_the_purchases_shrink(make_prices):
    prices = make_prices(100, 3)
    prices.iloc[90:, 0] = np.nan
    today = allocate(prices, {"use": "fixed", "weights": {"A00": 0.2, "A01": 0.4, "A02": 0.4}})
    trades = today.trades(capital=1e5, holdings=[5e4, 4e4, 1e4] / today.prices, fractional=True)
    assert trades.table["weight"].sort_index().tolist() == pytest.approx([0.5, 0.4, 0.1])


def test_a_fixed_rate_sleeve_counts_in_the_turnover_as_in_a_backtest(make_prices):
    prices = make_prices(100, 1)
    sleeves = {"use": "sleeves", "risky": "equal_weight", "sleeves": {"bank": {"rate": 0.04}}}
    allocation = allocate(prices, sleeves | {"limits": {"bank": {"min": 0.9}}}, max_turnover=0.1)
    trades = allocation.trades(capital=1000, holdings={"A00": 800 / prices.iloc[-1, 0]}, fractional=True)
    assert trades.table["amount"].sum() == pytest.approx(-100)
    assert trades.notes[-2].startswith("What the fixed-rate sleeves hold is not known")
    assert "300.00 is for the fixed-rate sleeve bank" in trades.notes[-1]


@pytest.mark.parametrize("bank", [0.0, 0.2])
def test_money_leaves_a_fixed_rate_sleeve_no_faster_than_the_limit(make_prices, bank):
    prices = make_prices(100, 1)
    sleeves = {"use": "sleeves", "risky": "equal_weight", "sleeves": {"bank": {"rate": 0.04}}}
    allocation = allocate(
        prices, sleeves | {"limits": {"bank": {"min": bank, "max": bank}}}, max_turnover=0.1
    )
    trades = allocation.trades(capital=1000, holdings={"A00": 200 / prices.iloc[-1, 0]}, fractional=True)
    assert trades.table["amount"].sum() == pytest.approx(100)
    assert "700.00 is for the fixed-rate sleeve bank" in trades.notes[-1]


def test_the_proceeds_of_a_forced_sale_do_not_go_past_a_sleeves_cap(make_prices):
    prices = make_prices(100, 2)
    prices.iloc[80:, 1] = np.nan
    sleeves = {"use": "sleeves", "risky": "equal_weight", "sleeves": {"bank": {"rate": 0.04}}}
    allocation = allocate(prices, sleeves | {"limits": {"bank": {"min": 0.3, "max": 0.3}}}, max_turnover=0.05)
    trades = allocation.trades(capital=1e6, holdings=(350_000 / allocation.prices).round())
    (note,) = [note for note in trades.notes if "is for the fixed-rate" in note]
    assert float(note.split()[4].replace(",", "")) == pytest.approx(300_000, rel=1e-3)
    assert not [note for note in trades.notes if "Whole shares take" in note]


def test_a_halted_holding_does_not_make_the_list_spend_a_sleeve(make_prices):
    prices = make_prices(100, 2)
    prices.iloc[-10:, 1] = np.nan
    risky = {"use": "fixed", "weights": {"A00": 0.8, "A01": 0.2}}

    class Saver(Blend):
        def combine(self, window):
            return mixed([(0.6, super().combine(window)), (0.4, Targets(("bank",), np.ones(1)))])

        def fixed_rates(self):
            return {"bank": 0.04}

    allocation = allocate(prices, Saver(parts=[risky]))
    trades = allocation.trades(
        capital=1000, holdings={"A01": 480 / allocation.prices["A01"]}, fractional=True
    )
    assert trades.table["amount"].sum() == pytest.approx(120)


def test_a_list_says_that_it_was_not_given_the_holdings_of_its_allocation(make_prices):
    allocation = allocate(make_prices(100, 2), "equal_weight", holdings={"A00": 10}, capital=5000)
    with pytest.warns(UserWarning, match="starts from all cash"):
        allocation.trades(capital=5000)
    assert not [
        note for note in allocation.trades(capital=5000, holdings={"A00": 10}).notes if "all cash" in note
    ]
