"""The trades that take a cash account from its holdings to its targets."""

import math
import numbers
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...datasets.errors import InputError, unknown_name
from ...datasets.tickers import match_holdings
from ...strategies.compiled import Flags, Floats
from ...strategies.core.targets import SMALLEST_HOLDING
from ..accounting.costs import Costs
from ..accounting.rebalancing import NOTABLE_EXCESS, allowed_step, breaches_band, within_reach
from ..accounting.sizing import beyond_cash, charges_for, size_quoted_orders, within_cash
from ..settings import Settings

COLUMNS = ("action", "trade", "price", "amount", "cost", "held", "after", "weight", "target")
# Capital copied from a statement may fall short of the holdings' exact value by this much.
_HALF_A_CENT = 0.005
_NOTABLE_MISS = 0.02


@dataclass(frozen=True, eq=False, repr=False)
class TradeList:
    """The orders that take an account to its targets.

    Parameters
    ----------
    table : DataFrame
        A row for each asset that is held or wanted, sales first. `trade` (negative for a sale), `held` and
        `after` are in shares; `price`, `amount` and `cost` in money; `weight` and `target` in fractions of
        the value after costs.
    capital, cost, cash : float
        The value before the trades, what they cost, and the cash that they leave.
    notes : tuple of str
        Where rounding or a limit changed the orders.
    """

    table: pd.DataFrame
    capital: float
    cost: float
    cash: float
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        totals = f"Capital {self.capital:,.2f}, costs {self.cost:,.2f}, cash left {self.cash:,.2f}."
        return "\n".join([self.table.round(4).to_string(), totals, *self.notes])


def list_trades(
    weights: pd.Series,
    quotes: pd.Series,
    dropped: Flags,
    halted: Flags,
    settings: Settings,
    capital: Any,
    holdings: Any,
    fractional: bool,
) -> TradeList:
    """`quotes` and the flags cover the assets, sorted by name. Any other `weights` are of fixed-rate sleeves.

    The `halted` stay as they are.
    """
    assets = tuple(quotes.index)
    wanted = weights.loc[list(assets)].to_numpy(copy=True)
    sleeves = weights.drop(list(assets))
    if problem := beyond_cash(weights.to_numpy(), tuple(weights.index)):
        raise InputError(
            f"The strategy {problem}, and a trade list cannot borrow money or shares. "
            "Limit the strategy to long weights of at most 100% in all, or trade from the weights."
        )
    if not isinstance(fractional, bool | np.bool_):
        raise InputError(f"fractional is True or False, not {fractional!r}.")
    notes = _rounding_notes(wanted, assets)
    wanted = within_cash(np.where(wanted > SMALLEST_HOLDING, wanted, 0.0) if fractional else wanted)
    held = _shares_held(holdings, quotes.dropna().index, assets)
    notes += _spelling_notes(holdings, assets)
    lost = np.flatnonzero((quotes.to_numpy() == 0) & (held != 0))
    notes += [f"{assets[position]} is a total loss, so its shares are left out." for position in lost]
    held[lost] = 0.0
    prices = quotes.where(quotes > 0, 1.0).to_numpy(copy=True)
    cash = _cash_beside(float(held @ prices), capital)
    is_first_purchase = not held.any() and bool(wanted.any())
    # The account's rules see the sleeves too, after the assets.
    current = held * prices / capital
    current = np.append(current, _guessed_sleeves(sleeves.to_numpy(), wanted, current))
    exits, closed = (np.pad(flags, (0, len(sleeves))) for flags in (dropped & (wanted == 0), halted))
    aim = np.append(wanted, sleeves)
    step, limit_notes = _step_and_notes(current, aim, exits, settings, is_first_purchase)
    notes += limit_notes
    orders = outlays = np.zeros(len(assets))
    reached = current
    if step > 0:
        # The orders bear the costs.
        free = Costs(np.zeros(len(aim)), np.ones(len(aim)), np.empty(0), np.empty(0))
        reached = within_reach(current, aim, exits, closed, step, free)
        wanted = reached[: len(assets)]
        charges = charges_for(settings, assets)
        orders, outlays = size_quoted_orders(wanted, prices, held, cash, charges, not fractional, ~halted)
    table = _table(assets, prices, held, orders, outlays, wanted, capital)
    if not fractional and not (held % 1).any():
        table = table.astype(dict.fromkeys(("trade", "held", "after"), "int64"))
    if step > 0:
        notes += _misses(table, fractional)
    if held.any() and not fractional:
        moved = np.append(orders * prices / capital, (reached - current)[len(assets) :])
        notes += _excess_turnover(float(np.abs(moved[~exits]).sum()) / 2, settings)
    cost = float(table["cost"].to_numpy().sum())
    left = max(cash - float(outlays.sum()), 0.0)
    if len(sleeves) and (settings.no_trade_band or settings.max_turnover or halted.any()):
        notes.append(
            "What the fixed-rate sleeves hold is not known. The money that is in no asset counts as split between "
            "them and cash as the targets split it."
        )
    notes += _sleeve_notes(list(map(str, sleeves.index)), reached[len(assets) :] * (capital - cost), left)
    return TradeList(table, float(capital), cost, left, tuple(notes))


def _guessed_sleeves(sleeves_wanted: Floats, assets_wanted: Floats, assets_held: Floats) -> Floats:
    """Holdings are of assets only."""
    rest = 1 - assets_wanted.sum()
    if rest > SMALLEST_HOLDING:
        return sleeves_wanted / rest * (1 - assets_held.sum())
    return np.full(len(sleeves_wanted), 1 - assets_held.sum()) / len(sleeves_wanted)


def _sleeve_notes(names: list[str], amounts: Floats, cash: float) -> Iterator[str]:
    if amounts.sum() > cash:
        amounts = amounts * cash / amounts.sum()
    for name, amount in zip(names, amounts.tolist(), strict=True):
        if amount >= 0.01:
            yield f"Of the cash left, {amount:,.2f} is for the fixed-rate sleeve {name}."


def names_held(holdings: Any, quotes: pd.Series) -> list[str]:
    return quotes.index[_shares_held(holdings, quotes.dropna().index, tuple(quotes.index)) != 0].tolist()


def weights_held(holdings: Any, quotes: pd.Series, capital: Any) -> dict[str, float]:
    """From shares by asset to weights, without zeros."""
    values = (
        _shares_held(holdings, quotes.dropna().index, tuple(quotes.index)) * quotes.fillna(1.0).to_numpy()
    )
    _cash_beside(float(values.sum()), capital)
    return {
        str(asset): float(value / capital) for asset, value in zip(quotes.index, values, strict=True) if value
    }


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def _as_in_the_prices(holdings: Any, assets: tuple[str, ...]) -> dict[str, str]:
    return {} if holdings is None else match_holdings(map(str, holdings.keys()), assets)


def _spelling_notes(holdings: Any, assets: tuple[str, ...]) -> list[str]:
    spelt = _as_in_the_prices(holdings, assets)
    return [f"The holding {label} is counted as {asset}." for label, asset in spelt.items() if label != asset]


def _shares_held(holdings: Any, priced: pd.Index, assets: tuple[str, ...]) -> Floats:
    if holdings is not None and not isinstance(holdings, Mapping | pd.Series):
        raise InputError(
            "Give holdings as a dict or a Series of shares by asset, such as load_holdings(path)."
        )
    spelt = _as_in_the_prices(holdings, assets)
    shares: dict[str, float] = {}
    for label, count in () if holdings is None else holdings.items():
        if (asset := spelt.get(str(label), str(label))) in shares:
            raise InputError(f"Holdings: {asset!r} is there twice. Give its shares once.")
        if not _is_number(count):
            raise InputError(f"Holdings: expected a number of shares of {asset!r}, not {count!r}.")
        if count < 0:
            raise InputError(f"Holdings: {asset!r} is short, and a trade list cannot borrow. Cover it first.")
        if count and asset not in priced:
            raise InputError(
                f"A holding has no price. {unknown_name('asset', asset, priced)} Add its prices, or leave it "
                "out of both the holdings and the capital. Cash is not a holding: it is part of the capital."
            )
        shares[asset] = float(count)
    return np.array([shares.get(asset, 0.0) for asset in assets])


def _cash_beside(invested: float, capital: Any) -> float:
    if not _is_number(capital) or capital <= 0:
        raise InputError(f"The capital must be an amount above zero, not {capital!r}.")
    if invested > capital + _HALF_A_CENT:
        raise InputError(
            f"The holdings are worth {invested:,.2f} at the last prices, more than the capital of {capital:,.2f}. "
            "The capital is the portfolio's whole value: add your cash to what the holdings are worth."
        )
    return max(float(capital) - invested, 0.0)


def _step_and_notes(
    current: Floats, wanted: Floats, exits: Flags, settings: Settings, is_first_purchase: bool
) -> tuple[float, list[str]]:
    """How far towards the targets the account would move, and why."""
    band = float(settings.no_trade_band)
    limit = float(settings.max_turnover or np.inf)
    if is_first_purchase:
        said = "Nothing is held, so this is a first purchase, which no_trade_band and max_turnover do not hold back."
        return 1.0, [said] if band or settings.max_turnover else []
    if not breaches_band(current, wanted, exits, band):
        return 0.0, [
            f"No trades: every weight, and the cash, is within no_trade_band ({band:g}) of its target."
        ]
    if (step := allowed_step(current, wanted, exits, limit)) < 1:
        return step, [
            f"max_turnover ({limit:g}) allows {step:.1%} of the way, and the targets here reflect it."
        ]
    return step, []


def _table(
    assets: tuple[str, ...],
    prices: Floats,
    held: Floats,
    orders: Floats,
    outlays: Floats,
    wanted: Floats,
    capital: float,
) -> pd.DataFrame:
    actions = np.select([orders < 0, orders > 0], ["sell", "buy"], "hold")
    costs = outlays - orders * prices
    after = held + orders
    weights = after * prices / (capital - costs.sum())
    values = (actions, orders, prices, orders * prices, costs, held, after, weights, wanted)
    table = pd.DataFrame(dict(zip(COLUMNS, values, strict=True)), index=pd.Index(assets, name="asset"))
    order = np.lexsort((-np.abs(orders * prices), orders == 0, orders >= 0))
    return table.iloc[order[((held > 0) | (wanted > 0))[order]]]


def _rounding_notes(wanted: Floats, assets: tuple[str, ...]) -> list[str]:
    notes = []
    if shorts := [asset for asset, weight in zip(assets, wanted, strict=True) if weight < -SMALLEST_HOLDING]:
        notes.append(f"Short by no more than rounding, so taken as zero: {', '.join(shorts)}.")
    if (total := np.maximum(wanted, 0.0).sum()) > 1 + SMALLEST_HOLDING:
        notes.append(f"The weights add up to {100 * total:.7g}%, so the targets are scaled to 100%.")
    return notes


def _excess_turnover(turnover: float, settings: Settings) -> list[str]:
    limit = settings.max_turnover
    if not limit or turnover <= limit * NOTABLE_EXCESS:
        return []
    return [f"Whole shares take the turnover to {turnover:.3g}, above max_turnover ({limit:g})."]


def _misses(table: pd.DataFrame, fractional: bool) -> list[str]:
    notes = []
    if stuck := table.loc[(table["target"] == 0) & (table["after"] > 0)].index.tolist():
        notes.append(f"Not sold, since the fee would take all the proceeds: {', '.join(stuck)}.")
    gaps = (table["weight"] - table["target"]).to_numpy()
    place, miss = "the cash", abs(gaps.sum())
    if (widest := np.abs(gaps).max(initial=0.0)) > _NOTABLE_MISS:
        place, miss = table.index[np.abs(gaps).argmax()], widest
    if miss > _NOTABLE_MISS:
        cause, cure = ("Fixed fees", "") if fractional else ("Whole shares", " or fractional shares")
        notes.append(
            f"{cause} leave {place} {100 * miss:.1f} percentage points from its target. "
            f"More capital{cure} would come closer."
        )
    return notes
