"""Progress and messages on the terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event
from rich.console import Console

from ..runner import Watcher


def say(message: str, *, aside: bool = False) -> None:
    """Print text as it is. An aside goes to standard error."""
    Console(stderr=aside, markup=False, highlight=False, emoji=False, soft_wrap=True).print(message)


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, event: Any) -> None:
        if not self.said:
            self.said = True
            say("Compiling kernels. This happens once; later runs start at once.", aside=True)

    def on_end(self, event: Any) -> None:
        pass


@contextmanager
def noting_compilation() -> Iterator[None]:
    with event.install_listener("numba:compile", _CompileNotice()):
        yield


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
def watching() -> Iterator[Watcher]:
    """With a progress bar where a person is looking."""
    with noting_compilation():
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
