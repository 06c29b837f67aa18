"""CRSP's stock files, under the legacy names (RET, PRC, DLRET) or those of CIZ (MthRet, DlyPrc)."""

from ...cells.vocabulary import ADJUSTED, RETURN, best_match, find_named, meaning
from ...errors import OptionError
from ..crsp import CrspColumns
from ..notes import Caution
from .columns import Columns, Layout

_PRICES = ("prc", "dlyprc", "mthprc", "dlyclose", "altprc")
_TOTAL_RETURNS = ("ret", "dlyret", "mthret")
_RETURNS = (*_TOTAL_RETURNS, "retx", "dlyretx", "mthretx")
# The returns of CIZ hold the delisting return already.
_DELISTING = {"ret": "dlret", "retx": "dlretx"}


def crsp_layout(columns: Columns) -> Layout | None:
    permno = _column(columns, ("permno",))
    if not permno or not (columns.wants_prices or columns.words == RETURN):
        return None
    price, returns = _price_and_returns(columns)
    if not price and not returns:
        return None
    legacy = [meaning(name) for name in returns.values() if meaning(name) in _DELISTING]
    delisting = _column(columns, tuple(_DELISTING[name] for name in legacy))
    ((place, asset),) = (_named(columns, columns.options.asset_column, "asset_column") or permno).items()
    crsp = CrspColumns(price, returns, delisting)
    return Layout(price or returns, _describe(asset, crsp), place, crsp=crsp)


def _column(columns: Columns, words: tuple[str, ...]) -> dict[int, str]:
    found = best_match(list(columns.names.values()), words)
    return {} if found is None else dict([list(columns.names.items())[found]])


def _named(columns: Columns, name: str | None, key: str) -> dict[int, str]:
    if name is None:
        return {}
    return dict(
        [list(columns.names.items())[find_named(list(columns.names.values()), name, columns.file, key)]]
    )


def _price_and_returns(columns: Columns) -> tuple[dict[int, str], dict[int, str]]:
    """Both are empty where the column to read is none of CRSP's."""
    if chosen := _named(columns, columns.options.value_column, "value_column"):
        field = meaning(*chosen.values())
        if columns.wants_prices:
            return chosen if field in _PRICES else {}, {}
        return {}, chosen if field in _RETURNS else {}
    returns = _column(columns, _TOTAL_RETURNS)
    if not columns.wants_prices:
        return {}, returns
    if _column(columns, ADJUSTED):
        return {}, {}
    price = _column(columns, _PRICES)
    if returns and not price:
        if _column(columns, columns.words):
            return {}, {}
        raise OptionError(
            f"{columns.file} has CRSP's returns and no prices. Set `kind: returns` and `unit: fraction`."
        )
    return price, returns


def _describe(asset: str, crsp: CrspColumns) -> str:
    note = f"Layout: CRSP, with the assets in {asset!r}."
    if not crsp.returns:
        (price,) = crsp.price.values()
        return Caution(
            f"{note} Read {price!r}, which is not adjusted, so a split looks like a crash. Export RET (or "
            "DlyRet or MthRet) too, and leave `value_column:` out."
        )
    (returns,) = crsp.returns.values()
    note += f" Read {returns!r}"
    note += "".join(f", with {name!r} compounded in" for name in crsp.delisting.values())
    note += "".join(f", as adjusted closes that end at the last {name!r}" for name in crsp.price.values())
    if meaning(returns) in _DELISTING and not crsp.delisting:
        return f"{note}. Without DLRET, the returns of delistings are left out."
    return f"{note}."
