"""Strategies made of strategies, and the steps that act on a signal or on the cash."""

from .blend import Blend, BlendPart
from .keep import Keep
from .park import Park
from .switch import Switch

__all__ = ["Blend", "BlendPart", "Keep", "Park", "Switch"]
