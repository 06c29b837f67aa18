"""Columns that are not read, although they change what the values mean."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...cells.number_cells import has_digits
from ...cells.vocabulary import ADJUSTED, ADJUSTMENT_FACTOR, CLOSE, fold, meaning
from ...files.options import as_written
from ..notes import Caution
from .columns import Columns, Layout

_NO_ADJUSTMENT = re.compile(r"\D*|[01]([.,]0*)?")
_MAY_BE_ADJUSTED = re.compile(
    r"(?!.*(unadj|nonadj|prev))(.*(adj|[qh]fq).*(close|nav).*|.*(close|nav).*(adj|[qh]fq).*"
    r"|adjc|totalreturn(nav|price|level)?|t?ri|closetr)"
)
_MULTIPLES = ("nominal", "unit", "units", "amount", "quantity", "multiplier", "unitmult")


def unused_adjustments(columns: Columns, layout: Layout) -> Iterator[Caution]:
    table = columns.table
    field = table.names[next(iter(layout.columns), table.date_column)]
    is_raw = columns.wants_prices and not layout.crsp and "adj" not in meaning(field)
    for place, name in columns.names.items():
        if columns.wants_rates and _holds_multiples(columns, place):
            yield Caution(
                f"{name!r} seems to say that rates are for 10, 100 or more units, and is not applied. Divide the "
                "rates down to one unit, and delete that column."
            )
        if place in layout.columns:
            continue
        is_factor = is_raw and meaning(field) not in ADJUSTED and meaning(name).endswith(ADJUSTMENT_FACTOR)
        if is_factor and _changes_within_an_asset(columns, place, layout.asset_column):
            yield Caution(
                f"{field!r} is read without the factor in {name!r}, so a split may look like a crash. Adjust the "
                "prices by it first, or export returns and set `kind: returns`."
            )
            return
        is_plain_close = is_raw and meaning(field) in (*CLOSE, "nav") and not columns.options.value_column
        may_be_adjusted = any(map(_MAY_BE_ADJUSTED.fullmatch, (fold(name), meaning(name))))
        if is_plain_close and may_be_adjusted and meaning(name) not in ADJUSTED:
            yield Caution(
                f"{field!r} is read, which may leave out dividends and splits. If {name!r} has them, set "
                f"`value_column: {as_written(name)}`."
            )
        elif len(layout.columns) == 1 and not columns.options.value_column and _is_a_variant(name, field):
            yield Caution(
                f"{field!r} is read, and {name!r} is not. Choose with `value_column:`, or set `layout: wide` if each "
                "column is an asset."
            )
        if meaning(name) in ("dlret", "delret") and _is_left_out(columns, place, layout):
            yield Caution(
                f"{field!r} is read without the delisting returns in {name!r}. To count them, bring columns named "
                "PERMNO, RET, DLRET and PRC, and no adjusted price."
            )


def _is_a_variant(name: str, field: str) -> bool:
    """The same word with another remark in brackets, or with the number that pandas gives to a repeated name."""
    is_numbered = re.fullmatch(rf"{re.escape(field)}\.\d+", name) is not None
    return name != field and (is_numbered or meaning(name) == meaning(field) != "")


def _holds_multiples(columns: Columns, place: int) -> bool:
    """As central banks have them beside exchange rates. SDMX gives the power of ten."""
    name = meaning(columns.names[place])
    if name not in _MULTIPLES:
        return False
    pattern = r"[1-9]" if name == "unitmult" else r"10+([.,]0*)?"
    return any(re.fullmatch(pattern, cell) for cell in columns.table.body.distinct(place)[0])


def _is_left_out(columns: Columns, place: int, layout: Layout) -> bool:
    """Whether this column of delisting returns has one that the values lack. Those of CIZ have it, unless blank."""
    cells = columns.table.body.columns
    is_filled = has_digits(cells[place])
    if layout.crsp:
        # A price that is read alone has a warning of its own.
        if place in layout.crsp.delisting or not layout.crsp.returns:
            return False
        ((returns, name),) = layout.crsp.returns.items()
        if meaning(name) not in ("ret", "retx"):
            is_filled = is_filled & ~has_digits(cells[returns])
    return bool(is_filled.any())


def _changes_within_an_asset(columns: Columns, place: int, asset_column: int | None) -> bool:
    body = columns.table.body
    cells, codes = body.distinct(place)
    factors, _ = pd.factorize(np.array(["1" if _NO_ADJUSTMENT.fullmatch(cell) else cell for cell in cells]))
    assets = np.zeros(len(body)) if asset_column is None else body.distinct(asset_column)[1]
    return bool((pd.Series(factors[codes]).groupby(assets).nunique() > 1).any())
