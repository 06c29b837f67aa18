"""What the parts of a strategy see: the assets that their whole leaves them, and the holdings that are their own."""

from collections.abc import Collection, Sequence

import numpy as np

from ...datasets.errors import listing
from .base import Strategy, may_hold, targets_of
from .checks import needs_holdings
from .context import Context
from .roles import HoldsByName, within
from .step import Step
from .targets import SMALLEST_HOLDING, Targets
from .window import Window

Shares = Sequence[tuple[float, Strategy]]


def targets_of_parts(parts: Shares, window: Window) -> list[tuple[float, Targets]]:
    """Each part that has a share, with its targets. One without a share holds nothing, and later starts afresh."""
    context = window.context
    given = _split_holdings(parts, window) if context.holdings and context.account is None else {}
    found = []
    for position, (share, part) in enumerate(parts):
        if not share:
            continue
        account = context.account and context.account.part(position)
        holdings = account.holdings if account else given.get(position, context.holdings)
        if context.only is not None or context.without:
            note_left_out(part, window)
        targets = targets_of(part, window.under(context._replace(holdings=holdings, account=account)))
        if account:
            account.targets = targets
        found.append((share, targets))
    return found


def note_left_out(holder: Strategy, window: Window) -> None:
    """Say if `select` or `assets` takes away an asset that it holds by name, or all that it lists."""
    context = window.context
    named = holder.held_on(context.day) if isinstance(holder, HoldsByName) else ()
    if not any(map(context.allows, holder.own_assets or ())):
        named = named or holder.own_assets or ()
    named = [asset for asset in named if asset in context.day.assets and asset not in holder.own_exclude]
    if lost := [asset for asset in named if not context.allows(asset)]:
        window.note(
            f"A part names {listing(lost)}, which select, assets or exclude on the whole leaves out, so it is not "
            "held. Put those keys on the parts that they are meant for."
        )


def _split_holdings(parts: Shares, window: Window) -> dict[int, dict[str, float]]:
    """By position, each part's holdings as a portfolio of its own, where only the whole's are known.

    An asset belongs to the parts that may hold it, by their shares. Cash fills up the parts that lack their share.
    """
    holdings = window.context.holdings or {}
    shares = np.array([share for share, _ in parts])
    if not shares.any():
        return {}
    holdable = [_ever_held(part, window.context) for _, part in parts]
    may = np.array([[asset in own for asset in holdings] for own in holdable])
    may[:, ~may.any(axis=0)] = True
    claims = may * shares[:, np.newaxis]
    held = claims / np.where(claims.any(axis=0), claims.sum(axis=0), 1) * list(holdings.values())
    # The parts have no more cash, and no larger loan, than the whole has.
    invested = sum(holdings.values())
    cash = np.clip(shares.sum() - invested, min(1 - invested, 0), max(1 - invested, 0))
    lacking = np.maximum(np.sign(cash) * (shares - held.sum(axis=1)), 0) * (shares != 0)
    values = held.sum(axis=1) + cash * lacking / (lacking.sum() or 1)
    is_all = np.count_nonzero(shares) == 1 and shares.sum() == 1
    is_guess = (may.sum(axis=0) > 1).any() or (abs(1 - invested) > SMALLEST_HOLDING and not is_all)
    if is_guess and any(share and needs_holdings(part) for share, part in parts):
        window.note(
            "It is not known which holdings and cash are whose, so its parts split them by their shares."
        )
    own = np.divide(held.T, values, out=np.zeros(held.T.shape), where=values > 0).T
    return {
        position: {asset: weight for asset, weight in zip(holdings, weights, strict=True) if weight}
        for position, weights in enumerate(own.tolist())
    }


def _ever_held(part: Strategy, context: Context) -> Collection[str]:
    parked = [step.held_by_name() for step in within(part, Step) if isinstance(step, HoldsByName)]
    return may_hold(part, context._replace(only=None)).union(*parked)
