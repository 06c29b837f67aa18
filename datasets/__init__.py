"""Files, downloads and simulations in; one clean price table out."""

from .errors import InputError
from .sample import load_sample

__all__ = ["InputError", "load_sample"]
