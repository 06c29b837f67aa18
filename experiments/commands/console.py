"""Progress and messages on the terminal."""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from rich.console import Console

from ..runner import Watcher
from .compiling import watching_compilation


def say(message: str, *, aside: bool = False) -> None:
    """Print text as it is. An aside goes to standard error."""
    Console(stderr=aside, markup=False, highlight=False, emoji=False, soft_wrap=True).print(message)


def noting_compilation(jobs: int | None = 1) -> AbstractContextManager[None]:
    return watching_compilation(lambda message: say(message, aside=True), jobs)


class _TerminalWatcher(Watcher):
    def __init__(self, bar: Any) -> None:
        self._bar, self._said = bar, set[str]()
        self._task = bar and bar.add_task("", total=None)

    def stage(self, name: str) -> None:
        if self._bar:
            self._bar.reset(self._task, description=name)

    def progress(self, done: int, total: int) -> None:
        if self._bar:
            self._bar.update(self._task, completed=done, total=total)

    def notify(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            say(message, aside=True)

    def reused(self, loaded: int, computed: int) -> None:
        if loaded:
            say(f"Reused {loaded:,} cached parts and computed {computed:,}.", aside=True)


@contextmanager
def watching(jobs: int | None) -> Iterator[Watcher]:
    """With a progress bar where a person is looking."""
    with noting_compilation(jobs):
        if not sys.stderr.isatty():
            yield _TerminalWatcher(None)
            return
        from rich import progress

        columns = (
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
        )
        with progress.Progress(
            *columns, console=Console(stderr=True), transient=True, refresh_per_second=4
        ) as bar:
            yield _TerminalWatcher(bar)
