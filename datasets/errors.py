"""The error for a user's mistake, which every layer raises and the command line prints."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

_MOST_NAMES_LISTED = 30
# Two letters of three. Below this, words are alike by chance.
_NEAR = 0.66


class InputError(ValueError):
    """A mistake that the user can mend. The message names the place and the fix."""


class OptionError(InputError):
    """A mistake whose advice names an option of reading, which a caller without options must be led to."""


class PlacedError(InputError):
    """A mistake at a known path of keys, from which an experiment file's line can be found."""

    def __init__(self, problem: str, *place: str | int) -> None:
        super().__init__(problem, *place)
        self.problem = problem
        self.place = place

    def __str__(self) -> str:
        path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in self.place).lstrip(
            "."
        )
        return f"{path}: {self.problem}" if path else self.problem


def listing(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> str:
    """A message for a misspelt name, with the nearest valid one, or else the choices."""
    names = list(valid)
    by_folded = {choice.casefold(): choice for choice in names}
    typed = str(name).casefold()
    near = get_close_matches(typed, by_folded, n=1, cutoff=_NEAR)
    near = near or [each for each in by_folded if sorted(each) == sorted(typed)][:1]
    # A name with a suffix or a prefix more or less, such as VOD for VOD.L.
    near = near or [each for each in by_folded if _extends(each, typed) or _extends(typed, each)][:1]
    if near:
        return f"Unknown {kind} {name!r}. Did you mean {by_folded[near[0]]!r}?"
    if not names:
        return f"Unknown {kind} {name!r}. There are none."
    return f"Unknown {kind} {name!r}. Choose from: {listing(names, _MOST_NAMES_LISTED)}."


def _extends(longer: str, shorter: str) -> bool:
    return len(shorter) >= 3 and (longer.startswith(shorter) or longer.endswith(shorter))
