"""The names by which a YAML file finds strategies, steps and signals."""

from typing import Any

# A user's class of any other name was there before ours, and keeps it.
_FIRST_RELEASED = frozenset(
    {"equal_weight", "inverse_vol", "risk_parity", "min_var", "max_div", "mca", "mca2", "hrp", "hrp_utility"}
    | {"hvass", "filter_diversify_constrain", "min_kurtosis", "sleeves", "fixed", "dated_weights", "skfolio"}
    | {"filter", "diversify", "constrain", "cap", "scale"}
)
_built_in: list[tuple[dict[str, Any], str, type]] = []


def register(registry: dict[str, Any], new: type) -> None:
    """Enter a class under its own `key`, if it has one that is free."""
    if key := vars(new).get("key"):
        if _is_built_in(new):
            _built_in.append((registry, key, new))
        if key not in registry or (yields_its_key(registry[key]) and not _is_built_in(new)):
            registry[key] = new


def yields_its_key(known: type) -> bool:
    return _is_built_in(known) and vars(known).get("key") not in _FIRST_RELEASED


def restore_built_in() -> None:
    """After a user's classes were taken out, put back any that they had displaced."""
    for registry, key, kind in _built_in:
        registry.setdefault(key, kind)


def _is_built_in(kind: type) -> bool:
    return kind.__module__.startswith("manybaskets.")
