"""One ticker under the spellings of different vendors."""

import re
from collections import defaultdict
from collections.abc import Iterable

from .errors import InputError

_CLASS_MARKS = re.compile(r"[\s./-]+")
_SHARE_CLASS = re.compile(r"([a-z]+)-([abc])")


def match_tickers(names: Iterable[str], assets: Iterable[str]) -> dict[str, str]:
    """The asset that each name stands for: BRK.B, BRK B, BRK/B and brk-b all find BRK-B.

    An exact name wins. A name that fits no asset is left out, and one that fits several is an error.
    """
    known = dict.fromkeys(assets)
    alike: dict[str, list[str]] = defaultdict(list)
    for asset in known:
        alike[_plain(asset)].append(asset)
    matches = {}
    for name in names:
        found = [name] if name in known else alike.get(_plain(name), [])
        if len(found) > 1:
            choices = " or ".join(map(repr, sorted(found)))
            raise InputError(f"{name!r} could be {choices}. Spell it as the prices do.")
        if found:
            matches[name] = found[0]
    return matches


def match_holdings(names: Iterable[str], assets: Iterable[str]) -> dict[str, str]:
    """As `match_tickers`, but BRKB finds BRK-B too. That could be another firm, so the caller must say so."""
    names, assets = list(names), list(assets)
    joined = {
        "".join(parts.groups()): asset for asset in assets if (parts := _SHARE_CLASS.fullmatch(_plain(asset)))
    }
    guesses = {name: joined[_plain(name)] for name in names if _plain(name) in joined}
    return guesses | match_tickers(names, assets)


def _plain(ticker: str) -> str:
    return _CLASS_MARKS.sub("-", ticker.strip().casefold())
