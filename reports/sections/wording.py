"""Numbers and names as they stand in a sentence."""

from collections.abc import Sequence

from ...backtest.statistics.sentences import in_words

_MOST_NAMED = 4


def count(number: float, noun: str) -> str:
    return f"{number:,g} {noun}{'' if number == 1 else 's'}"


def some(names: Sequence[str]) -> str:
    """A list that stays short: a, b, c and 5 more."""
    if len(names) <= _MOST_NAMED:
        return in_words(names)
    named = names[: _MOST_NAMED - 1]
    return in_words([*named, f"{len(names) - len(named):,} more"])


def who(names: Sequence[str], singular: str, plural: str) -> str:
    return f"{some(names)} {singular if len(names) == 1 else plural}"
