"""Splits work into tasks, skips those that are cached, and chooses where the rest run."""

import warnings
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any, Generic, Protocol, Self, TypeVar

from ...strategies import Strategy
from ...strategies.compiled import Ints
from ...strategies.core.fingerprint import fingerprint
from ..decisions.decider import StrategyError
from ..market.prices import Market
from .attempts import Attempt, WorkerError, successes
from .cluster import Cluster
from .workers import run_here, run_on_workers, worker_count, workers_pay

Part = TypeVar("Part", covariant=True)

# With fewer tasks a worker than this, strategies stop sharing windows so that all workers are busy.
_TASKS_PER_WORKER = 2
# A shorter probe would measure a task's fixed cost and not its items.
_SHORTEST_PROBE_SECONDS = 0.002


class Work(Protocol[Part]):
    """A pure function of a market, strategies and a piece (some dates, or some draws): one part a strategy."""

    @property
    def identity(self) -> str | None:
        """The `fingerprint` of all else that the parts depend on. Work without one is not cached."""

    def __call__(
        self, market: Market, strategies: Mapping[str, Strategy], piece: Ints, /
    ) -> Mapping[str, Part]: ...


class Store(Protocol):
    """Finished parts, by their content. `load` gives None for a part that is missing or damaged."""

    def load(self, market: Market, key: str, piece: Ints) -> Any: ...

    def save(self, market: Market, key: str, piece: Ints, part: Any) -> None: ...


@dataclass(frozen=True)
class _Task(Generic[Part]):
    work: Work[Part]
    strategies: Mapping[str, Strategy]
    piece: Ints
    position: int

    def __call__(self, market: Market) -> Mapping[str, Part]:
        return self.work(market, self.strategies, self.piece)

    @property
    def size(self) -> int:
        return len(self.piece) * len(self.strategies)


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)


@dataclass
class Runtime:
    """How work is run. None of it changes a result. Use it in a `with` block, which ends any connection."""

    jobs: int | None = None
    scheduler: str | None = None
    store: Store | None = None
    progress: Callable[[int, int], None] = lambda done, total: None
    notify: Callable[[str], None] = _warn
    _cluster: Cluster | None = field(default=None, init=False)

    def __enter__(self) -> Self:
        if self.jobs is not None:
            worker_count(self.jobs)
        if self.scheduler is not None:
            self._cluster = Cluster(self.scheduler)
        return self

    def __exit__(self, *_: object) -> None:
        if self._cluster is not None:
            self._cluster.close()

    def compute(
        self, work: Work[Part], market: Market, strategies: Mapping[str, Strategy], pieces: Sequence[Ints]
    ) -> dict[str, list[Part]]:
        """Each strategy's parts, in the order of the pieces."""
        store = self.store
        keys = {} if store is None else _cache_keys(work, strategies)
        parts: dict[str, list[Any]] = {
            name: [
                store.load(market, keys[name], piece) if store and name in keys else None for piece in pieces
            ]
            for name in strategies
        }
        tasks = [
            _Task(work, missing, piece, position)
            for position, piece in enumerate(pieces)
            if (missing := {name: each for name, each in strategies.items() if parts[name][position] is None})
        ]
        done = 0
        total = sum(task.size for task in tasks)
        self.progress(done, total)
        tasks, finished = self._start(market, tasks)
        try:
            with closing(finished):
                for attempt in finished:
                    task = tasks[attempt.number]
                    for name, part in attempt.outcome.items():
                        parts[name][task.position] = part
                        if store and name in keys:
                            store.save(market, keys[name], task.piece, part)
                    done += task.size
                    self.progress(done, total)
        except WorkerError as error:
            if keys:
                raise WorkerError(
                    f"The run stopped; its finished work is cached for the next. {error}"
                ) from error
            raise
        return parts

    def _start(
        self, market: Market, tasks: list[_Task[Part]]
    ) -> tuple[list[_Task[Part]], Generator[Attempt, None, None]]:
        """The tasks as they are run, and their outcomes in the order in which they end."""
        if self._cluster is not None:
            return tasks, successes(self._cluster.run(market, tasks), len(tasks))
        if self.jobs != 1 and sum(len(task.strategies) for task in tasks) > 1:
            seconds = _expected_seconds(market, tasks)
            # Counting the cores imports joblib, which a short run need not pay for.
            if workers_pay(seconds, 1_000) and workers_pay(seconds, workers := worker_count(self.jobs)):
                if len(tasks) < _TASKS_PER_WORKER * workers:
                    tasks = [single for task in tasks for single in _by_strategy(task)]
                return tasks, successes(run_on_workers(market, tasks, workers), len(tasks))
        return tasks, run_here(market, tasks)


def _cache_keys(work: Work[Any], strategies: Mapping[str, Strategy]) -> dict[str, str]:
    """By name, the keys of those strategies whose parts can be cached."""
    if (identity := work.identity) is None:
        return {}
    return {name: key for name, each in strategies.items() if (key := fingerprint((identity, each)))}


def _by_strategy(task: _Task[Part]) -> list[_Task[Part]]:
    return [
        _Task(task.work, {name: each}, task.piece, task.position) for name, each in task.strategies.items()
    ]


def _expected_seconds(market: Market, tasks: Sequence[_Task[Any]]) -> float:
    """Time a few items from the middle of the work, after one that compiles the kernels once for all workers."""
    middle = tasks[len(tasks) // 2]

    def seconds_for(items: int) -> float:
        started = perf_counter()
        list(run_here(market, [_Task(middle.work, middle.strategies, middle.piece[:items], middle.position)]))
        return (perf_counter() - started) / len(middle.piece[:items])

    try:
        seconds_for(1)
        each = seconds_for(1)
        if each < _SHORTEST_PROBE_SECONDS:
            each = seconds_for(int(_SHORTEST_PROBE_SECONDS / each) + 1)
    except StrategyError:
        # Run in order, so that the error names the earliest date.
        return 0.0
    return each / len(middle.strategies) * sum(task.size for task in tasks)
