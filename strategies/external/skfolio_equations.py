"""skfolio's constraints and views, which are text, on a window that lacks some of the assets that they name.

skfolio drops a whole constraint for one name that it does not find, and fails on such a view.
"""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from ...datasets.errors import PlacedError, unknown_name

CONSTRAINTS = "linear_constraints"
VIEWS = frozenset(
    {"views", "mean_views", "variance_views", "correlation_views", "skew_views", "kurtosis_views"}
    | {"value_at_risk_views", "cvar_views"}
)
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_MARKS = r"\s+\-*<=>(),"
_COMPARISONS = ("<=", ">=", "==", "=", "<", ">")
_ONLY_IN_VIEWS = ("(", ")", ",", "<", ">", "prior")
_SYMBOLS = (*_COMPARISONS, "+", "-", "*", "(", ")", ",", "prior")


@dataclass(frozen=True)
class Equation:
    """A constraint or a view, with the assets, groups and factors that it names."""

    text: str
    words: tuple[str, ...]
    names: frozenset[str]

    def without(self, absent: Collection[str]) -> str:
        """With a weight of zero for these names."""
        if not absent:
            return self.text
        words: list[str] = []
        for term in self._terms():
            if any(word in absent for word in term):
                term = ["0.0"]
            words += term
        return " ".join(words)

    def constant(self) -> float:
        """The sum of its plain numbers, when they are all brought to the right."""
        total, side, sign = 0.0, -1, 1
        for term in self._terms():
            if term[0] in _COMPARISONS:
                side = 1
            elif term[0] == "-":
                sign = -sign
            elif term[0] != "+":
                if len(term) == 1 and term[0] not in self.names and re.fullmatch(_NUMBER, term[0]):
                    total += side * sign * float(term[0])
                sign = 1
        return total

    def holds_at_zero(self) -> bool:
        """Whether a portfolio without any of its assets meets it."""
        if "<=" in self.words:
            return self.constant() >= 0
        if ">=" in self.words:
            return self.constant() <= 0
        return self.constant() == 0

    def _terms(self) -> list[list[str]]:
        """Its words, with those of a product kept together."""
        terms: list[list[str]] = []
        for word in self.words:
            if terms and "*" in (word, terms[-1][-1]):
                terms[-1].append(word)
            else:
                terms.append([word])
        return terms


def read_equations(texts: object, names: Collection[str], *place: str) -> tuple[Equation, ...]:
    """Raise InputError for a word that is none of the names. As in skfolio, the longest name that fits is meant."""
    if isinstance(texts, str) or not isinstance(texts, Collection):
        raise PlacedError(f"Expected a list, as in [{texts!r}].", *place)
    longest_first = sorted(filter(None, names), key=len, reverse=True)
    whole_words = "|".join([*map(re.escape, longest_first), _NUMBER])
    pattern = re.compile(rf"(?:{whole_words})(?![^{_MARKS}])|[<>=]=|[^{_MARKS}]+|\S")
    equations = []
    for position, text in enumerate(map(str, texts)):
        words = tuple(pattern.findall(text))
        for word in words:
            if word not in names and word not in _SYMBOLS and not re.fullmatch(_NUMBER, word):
                raise PlacedError(unknown_name("asset or group", word, names), *place, position)
        if sum(word in _COMPARISONS for word in words) != 1:
            raise PlacedError(f"{text!r} needs exactly one of <=, >= and ==.", *place, position)
        if place[-1] == CONSTRAINTS and (unread := [word for word in words if word in _ONLY_IN_VIEWS]):
            raise PlacedError(
                f"skfolio does not read {unread[0]!r} in a constraint. Write each term on its own, with <=, >= or ==.",
                *place,
                position,
            )
        named = frozenset(word for word in words if word in names)
        if not named:
            raise PlacedError(f"{text!r} names no asset or group of the data.", *place, position)
        equations.append(Equation(text, words, named))
    return tuple(equations)


def cut_constraints(
    constraints: Sequence[Equation], present: Collection[str], note: Callable[[str], None]
) -> list[str]:
    """An asset that is not there has no weight, and the constraint binds the others."""
    kept = []
    for constraint in constraints:
        absent = constraint.names.difference(present)
        if absent != constraint.names:
            kept.append(constraint.without(absent))
        elif not constraint.holds_at_zero():
            note(f"The constraint {constraint.text!r} is not met, as none of its assets can be held.")
    return kept


def usable_views(
    views: Sequence[Equation], present: Collection[str], note: Callable[[str], None]
) -> list[int]:
    """The positions of those whose assets are all there. An absent asset has no return to compare with."""
    positions = []
    for position, view in enumerate(views):
        if view.names.issubset(present):
            positions.append(position)
        else:
            note(f"The view {view.text!r} is left out, as it names what is not in the window.")
    return positions
