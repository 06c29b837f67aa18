"""Which of several fields, such as Open, Close and Volume, holds the values."""

from collections.abc import Iterator

from ...cells.number_cells import count_numbers
from ...cells.vocabulary import (
    ADJUSTED,
    ADJUSTMENT_FACTOR,
    BAR,
    CLOSE,
    DATE,
    MAYBE_CLOSE,
    RETURN,
    TIME,
    best_match,
    find_named,
    meaning,
)
from ...errors import OptionError, listing
from ..notes import Caution
from .columns import Columns, Layout

FIELDS = frozenset((*ADJUSTED, *CLOSE, *MAYBE_CLOSE, *RETURN, *BAR))


def choose_field(columns: Columns, fields: list[str]) -> str:
    choices = list(dict.fromkeys(fields))
    if wanted := columns.options.value_column:
        return choices[find_named(choices, wanted, columns.file, "value_column")]
    found = best_match(choices, columns.words)
    if found is None and (len(choices) != 1 or meaning(choices[0]) in BAR):
        raise OptionError(
            f"{columns.file}: which column holds the values? Set `value_column:` to one of: "
            f"{listing(choices, 20)}. If every column is an asset, set `layout: wide`."
        )
    return choices[found or 0]


def choose_value_column(columns: Columns, besides: int | None = None) -> int:
    """The place of the chosen field, where each field has one column."""
    options = columns.options
    names = {place: name for place, name in columns.names.items() if place != besides}
    if not options.value_column:
        numeric = {place: name for place, name in names.items() if not columns.holds_words(place)}
        names = {
            place: name for place, name in numeric.items() if meaning(name) not in (*DATE, *TIME)
        } or names
    field = choose_field(columns, list(names.values()))
    first, *repeats = (place for place, name in names.items() if name == field)
    if repeats and options.duplicates == "error":
        raise OptionError(
            f"{columns.file}: columns {first + 1} and {repeats[0] + 1} are both named {field!r}. "
            "Name each after its asset, or keep one with `duplicates: first` or `duplicates: last`."
        )
    return repeats[-1] if repeats and options.duplicates == "last" else first


def describe_choice(columns: Columns, field: str) -> str:
    if columns.options.value_column or meaning(field) not in CLOSE:
        return f"Read {field!r}; `value_column:` chooses another."
    return (
        f"Read {field!r}, as there is no adjusted close: it may leave out dividends and splits. "
        "`value_column:` chooses another."
    )


def unused_adjustments(columns: Columns, layout: Layout) -> Iterator[Caution]:
    """For each column that is not read, although it changes what the values mean."""
    table = columns.table
    field = table.names[next(iter(layout.columns), table.date_column)]
    is_raw = columns.wants_prices and not layout.crsp and "adj" not in meaning(field)
    for place, name in columns.names.items():
        if place in layout.columns:
            continue
        is_factor = is_raw and meaning(field) not in ADJUSTED and meaning(name).endswith(ADJUSTMENT_FACTOR)
        if is_factor and len(table.body.distinct(place)[0]) > 1:
            yield Caution(
                f"{field!r} is read without the factor in {name!r}, so a split may look like a crash. Adjust the "
                "prices by it first, or export returns and set `kind: returns`."
            )
            return
        if meaning(name) == "dlret" and not layout.crsp and count_numbers(table.body.distinct(place)[0]):
            yield Caution(
                f"{field!r} is read without the delisting returns in {name!r}. To count them, export PERMNO, RET "
                "and PRC, and no adjusted price."
            )
