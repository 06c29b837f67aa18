"""The checks that every price table gets, whether it comes from a file or from the caller."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..cells.number_cells import Notation
from ..cells.vocabulary import BAR, PRICE_WORDS, counted, meaning
from ..errors import InputError, OptionError, listing
from ..facts import facts_of, with_facts
from ..files.options import DatedOptions
from ..frames import TableLike, as_pandas, is_table
from ..reading.notes import Caution, LoadedPrices, cautions_among, with_warnings
from ..reading.reader import Reader
from .calendars import one_bar_a_period, without_blank_dates
from .currencies import in_major_units, mixed_currencies, one_currency_each

MISSING_CODES = (-99.99, -999.0)
"""Kenneth French's marks for a missing value."""

Locate = Callable[[str, pd.Timestamp], str]

_CHUNK_CELLS = 2**21
_BAR_FIELDS = frozenset(("open", "high", "low", "close"))
_MOST_FIELDS = 16
_FOR_FRAMES = " These options are keywords of load_prices(), which takes a DataFrame too."


def check_prices(frame: TableLike) -> pd.DataFrame:
    """Check a table of prices, as every backtest does.

    NaN is a missing price, and a date without any price is dropped. A last price of 0 is a total loss.
    Prices that are moved to a later date bring a warning. The input is never changed, and a clean one is
    not copied.

    Parameters
    ----------
    frame
        A pandas, polars or Arrow table: dates by assets, or any other layout that a file may have.

    Returns
    -------
    pandas.DataFrame
        The prices as float64, by ascending, unique, tz-naive dates and named assets.

    Raises
    ------
    InputError
        Where the table is faulty, or can be read in two ways.

    Examples
    --------
    >>> check_prices(pd.DataFrame({"date": ["2024-01-03", "2024-01-02"], "KO": [61, 60]}))
                  KO
    date
    2024-01-02  60.0
    2024-01-03  61.0
    """
    loaded = checked_prices(frame)
    return with_warnings(loaded.prices, loaded.notes)


def checked_prices(frame: TableLike) -> LoadedPrices:
    """The table of `check_prices`, with a note on each rule that changed it in place of warnings.

    Parameters
    ----------
    frame
        A pandas, polars or Arrow table: dates by assets, or any other layout that a file may have.

    Examples
    --------
    >>> checked_prices(pd.DataFrame({"date": ["2024-01-02", "2024-01-03"], "KO": [60, None]})).notes
    ('Dropped 1 date without any price.',)
    """
    frame = as_frame(frame)
    notes: list[str] = [caution] if (caution := mixed_currencies(frame)) else []
    try:
        prices = _relabelled(frame) if needs_no_reading(frame) else _reread(frame, notes)
        prices = checked_values(prices, notes)
    except OptionError as error:
        raise InputError(f"{error}{_FOR_FRAMES}") from None
    facts = facts_of(prices)
    prices = one_bar_a_period(without_blank_dates(prices, notes), notes)
    return LoadedPrices(with_facts(prices, facts), tuple(notes))


def as_frame(prices: object) -> pd.DataFrame:
    """Any table of prices as a DataFrame, not yet read or checked."""
    if not is_table(prices):
        raise InputError(
            f"Prices must be a pandas DataFrame of dates by assets, or a polars or Arrow table, not "
            f"{type(prices).__name__}. load_prices() reads one from a file."
        )
    table = as_pandas(prices)
    if isinstance(table, pd.DataFrame):
        return table
    if table.index.nlevels > 1:
        return table.to_frame("price")
    return table.to_frame("asset" if table.name is None else table.name)


def is_clean(frame: pd.DataFrame) -> bool:
    """Whether the frame is float64 by plain ascending dates and distinct names, so needs no reading."""
    index = frame.index
    names = frame.columns.tolist()
    if frame.empty or not isinstance(index, pd.DatetimeIndex) or index.tz is not None or index.hasnans:
        return False
    if not all(isinstance(name, str) and name for name in names) or len(set(names)) < len(names):
        return False
    return (
        index.is_monotonic_increasing
        and index.is_unique
        and bool((index.to_numpy().astype("datetime64[D]") == index.to_numpy()).all())
        and all(dtype == np.float64 for dtype in set(frame.dtypes.tolist()))
    )


def needs_no_reading(frame: pd.DataFrame) -> bool:
    """Whether the frame is clean, and its columns are assets."""
    return is_clean(frame) and not _has_bar_fields(frame)


def is_dated_numbers(frame: pd.DataFrame) -> bool:
    """Whether every column is an asset, whatever its name."""
    return (
        isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
        and frame.columns.nlevels == 1
        and all(dtype.kind in "iuf" for dtype in frame.dtypes)
        and not _has_bar_fields(frame)
    )


def _has_bar_fields(frame: pd.DataFrame) -> bool:
    """Whether the columns are the open, high, low and close of one asset, in any language that is known."""
    names = [str(name) for name in frame.columns.tolist()]
    if {name.lower() for name in names} >= _BAR_FIELDS:
        return True
    meanings = [meaning(name) for name in names] if len(names) <= _MOST_FIELDS else []
    return sum(each in BAR for each in meanings) >= 3 and any(each in PRICE_WORDS for each in meanings)


def _relabelled(frame: pd.DataFrame) -> pd.DataFrame:
    prices = frame.copy(deep=False)
    prices.index = frame.index.rename("date")
    return prices


def _reread(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Dated numbers are a column an asset. Any other frame is read as a file would be."""
    reader = Reader(DatedOptions(layout="wide" if is_dated_numbers(frame) else None), Notation(None))
    table = reader.read_every_column(frame)
    prices = with_facts(table, facts_of(frame).with_delisted(reader.delisted))
    notes += cautions_among(reader.notes)
    prices = in_major_units(prices, one_currency_each(reader.currencies), notes)
    if (caution := mixed_currencies(prices)) and caution not in notes:
        notes.append(caution)
    return prices


def checked_values(prices: pd.DataFrame, notes: list[str], locate: Locate | None = None) -> pd.DataFrame:
    """Refuse a table without prices, or with one that is infinite, negative, or zero but no total loss."""
    lowest = highest = np.nan
    # In pieces, because pandas copies a table that it holds as separate columns.
    step = max(1, _CHUNK_CELLS // max(1, len(prices)))
    for start in range(0, prices.shape[1] if len(prices) else 0, step):
        values = (prices if step >= prices.shape[1] else prices.iloc[:, start : start + step]).to_numpy()
        lowest = np.fmin(lowest, np.fmin.reduce(values, axis=None))
        highest = np.fmax(highest, np.fmax.reduce(values, axis=None))
    if np.isnan(lowest):
        raise InputError("The table holds no prices: every cell is empty.")
    if np.isinf(highest) or np.isinf(lowest):
        where = first_cell(prices, np.isinf(prices.to_numpy()), locate)
        raise InputError(f"{where}, which is no price. Correct it, or make it missing.")
    if lowest <= 0 or highest < 1:
        refuse_returns(prices, locate)
    return prices if lowest > 0 else _with_total_losses(prices, notes, locate)


def _with_total_losses(prices: pd.DataFrame, notes: list[str], locate: Locate | None) -> pd.DataFrame:
    """Zeros after an asset's last price are a total loss, of which only the first zero is kept."""
    values = prices.to_numpy()
    is_priced = values > 0
    has_ended = ~np.maximum.accumulate(is_priced[::-1])[::-1] & is_priced.any(axis=0)
    lost = (values == 0) & has_ended
    if (wrong := (values <= 0) & ~lost).any():
        raise OptionError(
            f"{first_cell(prices, wrong, locate)}, but prices must be above zero "
            f"({counted(wrong.sum(), 'such cell')} in all). Correct it, treat such cells as missing with "
            "`repair: nonpositive`, or leave the asset out with `exclude:`. "
            "Returns need `kind: returns`, and back-adjusted futures `futures:`."
        )
    repeated = lost & (lost.cumsum(axis=0) > 1)
    if not repeated.any():
        return prices
    assets = listing(prices.columns[repeated.any(axis=0)].tolist())
    notes.append(
        Caution(
            f"The prices of {assets} end in zeros, which count as a total loss. If they only stand for no "
            "price, set `repair: nonpositive`."
        )
    )
    return with_facts(prices.mask(repeated), facts_of(prices))


def refuse_returns(prices: pd.DataFrame, locate: Locate | None) -> None:
    values = prices.to_numpy()
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if len(sizes) and _look_like_returns(values, sizes):
        example = values < 0 if (values < 0).any() else values > 0
        raise OptionError(
            f"{first_cell(prices, example, locate)}: this table looks like returns, not prices. If so, set "
            "`kind: returns`, and `unit: fraction` if 0.01 is 1% or `unit: percent` if 1 is 1% "
            f"(likely {'fraction' if np.median(sizes) < 0.1 else 'percent'})."
        )


def _look_like_returns(values: np.ndarray, sizes: np.ndarray) -> bool:
    """Returns keep changing their sign and size, which neither prices with a few faults nor futures do."""
    with np.errstate(all="ignore"):
        ratios = values[1:] / values[:-1]
    ratios = ratios[np.isfinite(ratios) & (ratios != 0)]
    negatives = (values < 0).sum()
    if sizes.max() < 1:
        is_erratic = len(ratios) > 3 and np.median(np.abs(np.log(np.abs(ratios)))) > 0.4
        if is_erratic or negatives > 0.2 * len(sizes):
            return True
    return bool(negatives > 1 and (ratios < 0).sum() > 0.15 * len(ratios) and np.median(sizes) < 20)


def first_cell(table: pd.DataFrame, wrong: np.ndarray, locate: Locate | None = None) -> str:
    """The earliest marked cell, as the start of a message."""
    row, column = divmod(int(wrong.argmax()), wrong.shape[1])
    asset = str(table.columns[column])
    date = table.index.tolist()[row]
    return f"{locate(asset, date) if locate else ''}{asset} is {table.iat[row, column]:g} on {date:%Y-%m-%d}"
