import itertools

import numpy as np
import pytest

from manybaskets.backtest.accounting.sizing import Charges, beyond_cash, size_orders


def whole_orders(weights, prices, held, cash):
    arrays = (np.array(each, dtype=float) for each in (weights, prices, held))
    return size_orders(*arrays, float(cash), Charges(np.zeros(len(held)), 0.0, 0.0), True)[0].tolist()


def random_account(rng, costly):
    """Far from its targets or close to them, with dear and cheap shares, fractions, exits and a cash target."""
    count = rng.integers(1, 7)
    prices = np.exp(rng.uniform(rng.choice([-3, 5]), 8, count))
    weights = rng.dirichlet(np.ones(count)) * (rng.random(count) < 0.85)
    weights *= rng.choice([1, 1 / max(weights.sum(), 1e-9)])
    held = 10 ** rng.uniform(2, 5) * weights / prices * rng.lognormal(0, rng.choice([0.02, 1]), count)
    held = np.round(held + rng.choice([0, 0, 2], count), rng.choice([0, 3]))
    fee, slippage, rate = costly * rng.choice([0, 1], 3) * [10, 0.003, 0.01]
    return (
        weights,
        prices,
        held,
        rng.choice([0.01, 10 ** rng.uniform(1, 4)]),
        Charges(np.full(count, rate), fee, slippage),
    )


def cash_taken(orders, prices, charges):
    fills = orders * prices * (1 + np.sign(orders) * charges.slippage)
    return fills + np.abs(fills) * charges.rates + charges.fixed_fee * (orders != 0)


@pytest.mark.parametrize("whole", [True, False])
def test_no_order_leaves_the_portfolio_further_from_its_targets_than_omitting_it(whole):
    rng = np.random.default_rng(0)
    funding_sales = 0
    for _ in range(3000):
        weights, prices, held, cash, charges = random_account(rng, costly=True)
        orders, outlays = size_orders(weights, prices, held, cash, charges, whole)
        np.testing.assert_allclose(outlays, cash_taken(orders, prices, charges), atol=1e-9)
        left = cash - outlays.sum()
        value = left + (held + orders) @ prices
        assert left >= -1e-12 * value
        assert (held + orders >= 0).all()
        assert not whole or ((orders % 1 == 0) | (orders == -held)).all()
        before, after = (np.abs(shares * prices / value - weights) for shares in (held, held + orders))
        for i in np.flatnonzero(after > before + 1e-12):
            assert orders[i] < 0 < orders.max()
            assert left + outlays[i] < (1 - weights.sum()) * value
            funding_sales += 1
    assert (funding_sales > 0) == whole


def test_the_local_search_is_rarely_beaten_by_omitting_several_orders_together():
    beaten = 0
    rng = np.random.default_rng(1)
    for _ in range(4000):
        weights, prices, held, cash, charges = random_account(rng, costly=False)
        orders, _ = size_orders(weights, prices, held, cash, charges, True)
        value = cash + held @ prices
        lists = orders * np.array(list(itertools.product([1, 0], repeat=len(held))))
        errors = (((held + lists) * prices / value - weights) ** 2).sum(axis=1)
        affordable = cash - lists @ prices >= (1 - weights.sum()) * value
        beaten += (errors[affordable] < errors[0] - 1e-12).any()
    assert beaten <= 4


@pytest.mark.parametrize(
    ("weights", "prices", "held", "cash", "expected"),
    [
        pytest.param([0.6, 0.4], [60_000, 100], [0.101, 39], 40, [0, 0], id="a fraction just over target"),
        pytest.param([0.6], [60_000], [0.101], 3940, [0], id="and a cash target just short"),
        pytest.param([0.1, 0.9], [60_000, 100], [0.101, 39], 40, [-0.101, 51], id="a fraction far over"),
        pytest.param([0.02, 0.98], [300, 690], [0, 0], 1000, [0, 1], id="a share far above its target"),
        pytest.param([0.5, 0.5], [1000, 10], [5, 480], 0, [0, 0], id="a sale that would overshoot"),
        pytest.param([0.57, 0.43], [60_000, 1e-5], [1, 0], 4e4, [0, 4e9], id="prices far apart"),
        pytest.param([], [], [], 5, [], id="no asset"),
        pytest.param([1], [10], [0], 0, [0], id="no money"),
    ],
)
def test_whole_orders_worked_out_by_hand(weights, prices, held, cash, expected):
    assert whole_orders(weights, prices, held, cash) == pytest.approx(expected, abs=1e-3)


def test_many_slight_excesses_pay_for_a_new_asset():
    *sales, purchase = whole_orders([0.06] * 10 + [0.4], [100] * 11, [1] * 10 + [0], 0)
    assert (sorted(sales), purchase) == ([-1] * 4 + [0] * 6, 4)


@pytest.mark.parametrize(
    ("weights", "passes"),
    [
        ([0.167, 0.167, 0.667], True),
        ([0.0167] * 60, True),
        ([1, -1e-5], True),
        ([0.5, 0.502] + [0] * 60, False),
        ([0.9, -1e-3], False),
    ],
)
def test_rounding_is_not_borrowing(weights, passes):
    assert (beyond_cash(np.array(weights), tuple(map(str, weights))) is None) == passes
