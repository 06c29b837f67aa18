"""The first run on a machine: say that it compiles, and let a second core compile what every backtest needs."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from numba.core import event

from ...backtest.market.prices import Market

# Results come through Numba's cache on disk. The tests of luck go first, while the run compiles the market's kernels.
_SHARED_KERNELS = """
import numpy as np, pandas as pd
from manybaskets.backtest import run_backtest
from manybaskets.backtest.statistics import compare_sharpe
dates = pd.bdate_range("2020", periods=200)
returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (200, 2)), dates, ["a", "b"])
compare_sharpe(returns, benchmark="a", periods_per_year=252, draws=199)
run_backtest((1 + returns).cumprod(), "equal_weight", jobs=1)
"""


class _FirstCompilation(event.Listener):
    def __init__(self, notify: Callable[[str], None], may_assist: bool) -> None:
        self._notify = notify
        self._may_assist = may_assist
        self._seen = False
        self.assistant: subprocess.Popen[bytes] | None = None

    def on_start(self, event: Any) -> None:
        if self._seen:
            return
        self._seen = True
        self._notify("Compiling kernels. This happens once; later runs start at once.")
        # Every run starts with the market's kernels, so if they are missing, all are.
        if self._may_assist and event.data["dispatcher"].py_func.__module__ == Market.__module__:
            with suppress(OSError):
                self.assistant = subprocess.Popen(
                    [sys.executable, "-P", "-c", _SHARED_KERNELS],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )

    def on_end(self, event: Any) -> None:
        pass


@contextmanager
def watching_compilation(notify: Callable[[str], None], jobs: int | None) -> Iterator[None]:
    """Unless `jobs` is 1, a second process shares the compiling."""
    listener = _FirstCompilation(notify, may_assist=jobs != 1 and (os.cpu_count() or 1) > 1)
    try:
        with event.install_listener("numba:compile", listener):
            yield
    finally:
        if listener.assistant is not None:
            listener.assistant.kill()
            listener.assistant.wait()
