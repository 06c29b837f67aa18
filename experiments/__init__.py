"""YAML experiments, their runner, stored results, the paper reproductions and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .runner import run_experiment, save_results
    from .stored.storage import load_results

__all__ = ["load_results", "run_experiment", "save_results"]

_HOMES = {"load_results": ".stored.storage", "run_experiment": ".runner", "save_results": ".runner"}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `manybaskets --help` does not wait for pandas.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
