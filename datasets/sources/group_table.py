"""Groups that were read from a table."""

from collections.abc import Iterable
from functools import cached_property


class GroupTable(dict[str, tuple[str, ...]]):
    """Each group's assets. Unlike groups that are written out, a table is meant to cover every asset."""

    @cached_property
    def _members(self) -> frozenset[str]:
        return frozenset[str]().union(*self.values())

    def lacking(self, assets: Iterable[str]) -> list[str]:
        """Those of the assets that are in no group."""
        members = self._members
        return [asset for asset in assets if asset not in members]
