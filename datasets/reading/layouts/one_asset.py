"""The fields of one asset, which is named after its file: Date,Open,High,Low,Close."""

from ...cells.vocabulary import ADJUSTED, BAR, CLOSE, FUND_SIZE, INDICATOR, looks_like_ticker, meaning
from ...errors import OptionError, listing
from ...files.options import as_written
from ..notes import Caution
from .bars import are_bars, has_volume, sample_numbers
from .columns import Columns, Layout
from .fields import FIELDS, choose_value_column, describe_choice, unread_closes


def one_asset_layout(columns: Columns) -> Layout | None:
    is_asked_for = columns.options.value_column or columns.options.layout == "one_asset"
    if not is_asked_for and not _names_fields(columns):
        _refuse_unnamed_bars(columns)
        return None
    place = choose_value_column(columns)
    field = columns.names[place]
    choice = describe_choice(columns, field)
    if columns.options.value_column and _is_an_asset(columns, field):
        return Layout({place: field}, f"Layout: one of several assets. {choice}")
    note = f"Layout: one asset, named after its file. {choice}"
    if not is_asked_for and (others := _possible_assets(columns, field)):
        note = Caution(f"{note} If {listing(others)} are assets too, set `layout: wide`.")
    cautions = unread_closes(columns, field, columns.names, {})
    return Layout({place: columns.table.body.stem}, note, cautions=cautions, field=field)


def _names_fields(columns: Columns) -> bool:
    meanings = {meaning(name) for name in columns.names.values()}
    has_close = not meanings.isdisjoint((*ADJUSTED, *CLOSE))
    only_fields = meanings <= FIELDS and len(meanings.difference(BAR)) == 1
    is_fund = "nav" in meanings and not meanings.isdisjoint(FUND_SIZE)
    return has_close or is_fund or only_fields or columns.has_bars()


def _refuse_unnamed_bars(columns: Columns) -> None:
    names = list(columns.names.values())
    could_be_bars = columns.wants_prices and len(names) >= 4 and not set(columns.asked_for) & set(names)
    if could_be_bars and are_bars(sample_numbers(columns)):
        raise OptionError(
            f"{columns.file} looks like the open, high, low and close of one asset. Set `value_column:` to its "
            f"close, one of: {listing(names, 20)}. If every column is an asset, set `layout: wide`."
        )


def _is_an_asset(columns: Columns, field: str) -> bool:
    """Whether `value_column` picks one of a column for each asset, as it does among several rates."""
    if columns.options.layout == "one_asset" or meaning(field) in FIELDS or columns.has_bars():
        return False
    if field in columns.asked_for:
        return True
    others = [name for name in columns.names.values() if name != field]
    if not looks_like_ticker(field) and 2 * sum(map(_is_field, others)) >= len(others):
        return False
    numbers = sample_numbers(columns)
    return not (are_bars(numbers) or has_volume(numbers))


def _is_field(name: str) -> bool:
    return (
        meaning(name) in FIELDS
        or meaning(name).rstrip("0123456789") in (*INDICATOR, *FUND_SIZE)
        or "%" in name
    )


def _possible_assets(columns: Columns, field: str) -> list[str]:
    """The columns of unknown numbers, if they outnumber the other fields. Tickers among them are an error."""
    unknown = {place: name for place, name in columns.names.items() if not _is_field(name)}
    fields = len(columns.names) - len(unknown)
    if len(unknown) < fields or columns.has_bars():
        return []
    others = [
        name
        for place, name in unknown.items()
        if name != field
        and columns.sample(place)
        and not columns.holds_words(place)
        and not columns.holds_clock(place)
    ]
    if len(others) < fields:
        return []
    if 2 * sum(map(looks_like_ticker, others)) > len(others):
        raise OptionError(
            f"{columns.file} has a column {field!r} beside {listing(others)}. If every column is an asset, set "
            f"`layout: wide`. If the table is of one asset, set `value_column: {as_written(field)}`."
        )
    return others
