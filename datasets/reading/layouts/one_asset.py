"""The fields of one asset, which is named after its file: Date,Open,High,Low,Close."""

from ...cells.vocabulary import ADJUSTED, BAR, CLOSE, meaning
from .columns import Columns, Layout
from .fields import FIELDS, choose_value_column, describe_choice


def one_asset_layout(columns: Columns) -> Layout | None:
    if not _is_one_asset(columns):
        return None
    place = choose_value_column(columns)
    field = columns.names[place]
    asset = columns.table.body.stem if meaning(field) in FIELDS or columns.has_bars() else field
    return Layout(
        {place: asset}, f"Layout: one asset, named after its file. {describe_choice(columns, field)}"
    )


def _is_one_asset(columns: Columns) -> bool:
    meanings = {meaning(name) for name in columns.names.values()}
    has_close = not meanings.isdisjoint((*ADJUSTED, *CLOSE))
    only_fields = meanings <= FIELDS and len(meanings.difference(BAR)) == 1
    return bool(columns.options.value_column) or has_close or only_fields or columns.has_bars()
