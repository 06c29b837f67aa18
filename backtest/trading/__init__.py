"""From research to trades: today's weights, trade lists and order-level simulation."""

from .allocation import Allocation, allocate
from .trade_list import TradeList

__all__ = ["Allocation", "TradeList", "allocate"]
