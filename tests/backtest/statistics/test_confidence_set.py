import tracemalloc

import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import MCS

from manybaskets.backtest.statistics import model_confidence_set


def returns_of(count, seed, bars=200):
    random = np.random.default_rng(seed)
    shared = random.normal(0, 0.01, (bars, 1))
    return pd.DataFrame(shared + random.normal(np.linspace(0, 0.002, count), 0.005, (bars, count)))


@pytest.mark.parametrize("count", [2, 3, 7, 15])
@pytest.mark.parametrize("seed", range(3))
def test_the_p_values_are_those_of_arch(count, seed):
    excess = returns_of(count, seed)
    theirs = MCS(-excess / excess.std(), 0.05, reps=299, block_size=5, seed=seed)
    theirs.compute()
    ours = model_confidence_set(excess, draws=299, block=5, seed=seed)
    assert ours["p_value"].tolist() == theirs.pvalues.sort_index()["Pvalue"].tolist()


def test_its_memory_does_not_grow_with_the_pairs():
    count, draws = 60, 999
    excess = returns_of(count, 0)
    model_confidence_set(excess.iloc[:, :2], draws=99)
    tracemalloc.start()
    model_confidence_set(excess, draws=draws)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 6 * count * draws * 8
