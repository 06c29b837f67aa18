"""The error for a user's mistake, which every layer raises and the command line prints."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_NAMES_LISTED = 20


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


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> str:
    """A message for a misspelt name, with the nearest valid one, or else the choices."""
    names = list(valid)
    by_folded = {choice.casefold(): choice for choice in names}
    few = len(names) <= _MOST_NAMES_LISTED
    nearest = get_close_matches(str(name).casefold(), by_folded, n=1, cutoff=0.5 if few else 0.0)
    if nearest:
        return f"Unknown {kind} {name!r}. Did you mean {by_folded[nearest[0]]!r}?"
    return f"Unknown {kind} {name!r}. " + (
        f"Choose from: {', '.join(names)}." if names else "There are none."
    )
