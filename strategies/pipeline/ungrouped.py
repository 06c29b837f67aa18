"""Names the assets that a table of groups leaves out, which would escape what is set for the groups."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any

from pydantic import ValidatorFunctionWrapHandler, WrapValidator

from ...datasets.errors import listing
from ...datasets.sources.group_table import GroupTable
from ..core.tables import Groups

_MOST_NAMED = 5


def _mark_table(given: Any, parse: ValidatorFunctionWrapHandler) -> Any:
    is_inline = isinstance(given, Mapping) and not isinstance(given.get("path"), str)
    return parse(given) if is_inline and not isinstance(given, GroupTable) else GroupTable(parse(given))


GroupsOrTable = Annotated[Groups, WrapValidator(_mark_table)]


def notes_on_ungrouped(groups: Groups, assets: Iterable[str], outcome: str) -> Iterator[str]:
    """A sentence, if a table lacks some of the assets. Inline groups name a few on purpose."""
    if isinstance(groups, GroupTable) and (lacking := groups.lacking(assets)):
        named = listing(list(map(repr, lacking)), _MOST_NAMED)
        yield f"The table of groups has no group for {named}, so {outcome}. Give each a group."
