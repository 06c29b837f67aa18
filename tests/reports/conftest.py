import numpy as np
import pytest

from manybaskets.experiments import run_experiment

NAMES = [
    '<img src=x onerror="alert(1)"></script>',
    "=1+1",
    "a|b_c & $5% {{7*7}} \\x",
    "../../up\x1b[31m",
    "7203",
]


@pytest.fixture(scope="session")
def names():
    return NAMES


@pytest.fixture(scope="session")
def full_study(tmp_path_factory, make_prices):
    """Two data sets, a grid and every check, under names that mean something in HTML, LaTeX or a spreadsheet."""
    folder = tmp_path_factory.mktemp("full")
    prices = make_prices(400, 15)
    prices.columns = ["<b>bold</b>", "@cmd", "#N/A x", *prices.columns[3:]]
    prices.iloc[:30, 3], prices.iloc[200, 4], prices.iloc[:90, 5] = np.nan, 1, 50
    prices.to_csv(folder / "prices.csv")
    keys = [{"use": key} for key in ("mca", "min_var", "hvass")]
    keys += [{"use": "fixed", "weights": {"A03": 1.3, "@cmd": -0.3}}, {"use": "fixed", "weights": {"A06": 0}}]
    source = {"path": str(folder / "prices.csv")}
    experiment = {
        "name": "</title><script>alert(2)</script>",
        "datasets": {"[all]*": source, "<i>late</i>": source | {"start": "2020-06-01"}},
        "backtest": {"on_error": "hold", "cost_bps": 5, "lag": 1, "cash_rate": 0.02},
        "strategies": [
            "equal_weight",
            *({"name": name} | key for name, key in zip(NAMES, keys, strict=True)),
        ],
        "grid": {"lookback": [60, 40], "rebalance": ["weekly", "monthly", 3]},
        "robustness": {
            "timing_luck": True,
            "confidence_set": {"draws": 99},
            "resample": {"draws": 6, "assets": 14},
        },
    }
    return run_experiment(experiment, folder / "out", cache=False, jobs=1), folder / "out"
