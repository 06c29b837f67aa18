"""Which columns of a dated table hold the values, and of which assets.

Each layout is a module with one function, which returns a `Layout`, or None for a table of another shape.
"""

from .adjustments import unused_adjustments
from .columns import Columns, Layout
from .crsp import crsp_layout
from .field_and_asset import field_and_asset_layout
from .long import long_layout
from .one_asset import one_asset_layout
from .wide import wide_layout

__all__ = ["Columns", "Layout", "find_layout", "unused_adjustments"]

# The first that fits is taken, so the most particular comes first.
_LAYOUTS = (crsp_layout, field_and_asset_layout, long_layout, one_asset_layout)


def find_layout(columns: Columns) -> Layout:
    """A table that fits no other layout is wide."""
    asked = {"wide": (), "one_asset": (one_asset_layout,)}
    for recognise in asked.get(columns.options.layout or "", _LAYOUTS):
        if layout := recognise(columns):
            return layout
    return wide_layout(columns)
