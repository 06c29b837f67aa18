"""The mistakes in a backtest's settings that show only against its prices, found before any decision."""

from ...datasets.errors import InputError, unknown_name
from ..accounting.ledger import cash_returns
from ..accounting.orders import import_vectorbt
from ..market.prices import Market
from ..market.schedule import decision_rows
from ..settings import Settings


def check_settings(market: Market, settings: Settings) -> int:
    """Raise InputError unless a backtest can run under these settings. Gives the bar of its first trade."""
    reference = settings.reference_asset
    if reference is not None and reference not in market.assets:
        raise InputError(f"reference_asset: {unknown_name('asset', reference, market.assets)}")
    first_trade = int(decision_rows(market, settings)[0]) + settings.lag
    cash_returns(market, settings, first_trade)
    if settings.execution is not None:
        import_vectorbt()
    return first_trade
