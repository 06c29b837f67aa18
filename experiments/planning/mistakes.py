"""Gives the mistakes that the backtest's plan finds their place in the experiment file."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

from ...backtest import StrategyError
from ...backtest.engine.plan import Locator, Subject
from ...datasets.errors import InputError, PlacedError


@contextmanager
def at(*place: str | int, dataset: str | None = None) -> Iterator[None]:
    """Give a mistake its place in the file, and name the data set on which it shows."""
    try:
        yield
    except (InputError, StrategyError) as error:
        where = "" if dataset is None else f"On the data set {dataset!r}: "
        raise PlacedError(f"{where}{error}", *place) from error


def places_in_file(dataset: str, entries: Sequence[str]) -> Locator:
    """`entries` are the names under `strategies:`. Any other row came from the settings."""

    def locate(subject: Subject) -> AbstractContextManager[None]:
        if subject.strategy is not None and subject.strategy in entries:
            position = entries.index(subject.strategy)
            return at("strategies", position, dataset=dataset if subject.on_these_prices else None)
        return at("datasets", dataset) if subject.on_these_prices else at()

    return locate
