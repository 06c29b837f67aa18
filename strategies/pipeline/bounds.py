"""Limits that are one number for all, or a number for each name."""

import math
from collections.abc import Collection, Iterable
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from ...datasets.errors import InputError, unknown_name
from ...datasets.spec import DEFAULT, mistake, number_or_nan, one_or_by_name
from ..compiled import Floats

# A limit counts as broken only beyond this much, which rounding never reaches.
SLACK = 1e-9


def _parse_one(given: Any, *place: str) -> float | None:
    if given is None:
        return None
    limit = number_or_nan(given)
    if not limit >= 0:
        raise mistake(f"A limit is a size, long or short, such as 0.25 for 25%, not {given!r}.", *place)
    return None if limit == math.inf else limit


Ceilings = Annotated[float | dict[str, float | None] | None, BeforeValidator(one_or_by_name(_parse_one))]


def limits_of(limits: Ceilings, names: Collection[str]) -> Floats:
    """One limit for each name, infinite where there is none."""
    if not isinstance(limits, dict):
        return np.full(len(names), np.inf if limits is None else limits)
    default = limits.get(DEFAULT)
    return np.array([np.inf if (limit := limits.get(name, default)) is None else limit for name in names])


def named_in(limits: Ceilings) -> list[str]:
    return [name for name in limits if name != DEFAULT] if isinstance(limits, dict) else []


def require_known(names: Iterable[str], assets: Collection[str], place: str, allow_absent: bool) -> None:
    """Raise InputError for a name that is not an asset. With `allow_absent`, only if none of them is."""
    known = set(assets)
    listed = list(dict.fromkeys(names))
    absent = [name for name in listed if name not in known]
    if not absent or (allow_absent and len(absent) < len(listed)):
        return
    more = f" {len(absent)} names are unknown in all." if len(absent) > 1 else ""
    advice = (
        "None of the names is in the data."
        if allow_absent
        else "To allow assets that are not in the data, set 'allow_absent: true'."
    )
    raise InputError(f"{place}: {unknown_name('asset', absent[0], assets)}{more} {advice}")
