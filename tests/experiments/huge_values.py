"""Runs a tiny experiment with a huge value in each numeric key of each Spec. test_limits.py starts it."""

import faulthandler
import inspect
import json
import resource
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, get_args, get_origin

from manybaskets.backtest import StrategyError
from manybaskets.backtest.parallel.runtime import Runtime
from manybaskets.datasets import InputError
from manybaskets.datasets.simulation import Simulation
from manybaskets.datasets.spec import Spec
from manybaskets.experiments.planning.plan import plan_experiment
from manybaskets.reports.tabulation.studies import tabulate

MEMORY_CAP = 4 * 2**30
# A loop in a kernel cannot be interrupted. This leaves time to compile one.
HANG_SECONDS = 240
HUGE = {int: (10**12, 2**63 - 1, 10**30), float: (1e300, -1e300)}
MOMENTUM = {"use": "momentum", "bars": 5}
GROUPS = {"groups": {"g": ["S1", "S2"]}}


def experiment(**keys):
    return {
        "datasets": {"d": {"path": "prices.csv"}},
        "backtest": {"lookback": 30, "rebalance": 20} | keys.pop("backtest", {}),
        "strategies": ["equal_weight"],
        "robustness": {"significance": False},
    } | keys


def strategy(use, **fixed):
    return lambda keys: experiment(strategies=[{"use": use, **fixed, **keys}])


def step(name, **fixed):
    return lambda keys: strategy("equal_weight")({"then": [{name: fixed | keys}]})


def robustness(keys):
    return experiment(strategies=["equal_weight", "inverse_vol"], robustness=keys)


def dataset(keys):
    return experiment(datasets={"d": keys})


def kurtosis(keys):
    search = {"method": "branch_and_bound"}
    needs = {
        "cuts": search | {"bound": "lp2"},
        "max_iterations": search | {"bound": "sos"},
        "tol": search,
        "max_nodes": search,
        "scenarios": {"moments": "copula"},
    }
    return strategy("min_kurtosis", **needs.get(next(iter(keys), None), {}))(keys)


def signal(keys):
    return step("keep")({"by": keys})


# By the class that declares them: how some keys get into an experiment.
HOMES = {
    "Experiment": lambda keys: experiment(**keys),
    "Settings": lambda keys: experiment(backtest=keys),
    "Execution": lambda keys: experiment(execution=keys),
    "_Ewma": lambda keys: experiment(
        backtest={"covariance": {"use": "ewma", **keys}}, strategies=["inverse_vol"]
    ),
    "Robustness": robustness,
    "Bootstrap": lambda keys: robustness({"significance": {"draws": 99} | keys}),
    "Resampling": lambda keys: robustness({"resample": {"draws": 2} | keys}),
    "Picking": lambda keys: (
        robustness({"walk_forward": {"years": 1} | keys})
        | {"datasets": {"d": {"simulate": {"assets": 3, "bars": 700}}}}
    ),
    "Simulation": lambda keys: dataset({"simulate": {"assets": 3, "bars": 80} | keys}),
    "DatedOptions": lambda keys: dataset({"path": "prices.csv", **keys}),
    "NumberOptions": lambda keys: dataset({"path": "prices.csv", **keys}),
    "Conversion": lambda keys: dataset(
        {
            "path": "prices.csv",
            "convert": {"to": "EUR", "currencies": "USD", "rates": "fx.csv", "per": "EUR"} | keys,
        }
    ),
    "Scope": strategy("inverse_vol"),
    "BlendPart": lambda keys: strategy("blend")({"parts": [{"use": "equal_weight", **keys}]}),
    "Switch": strategy("switch", watch="S1", by=MOMENTUM, risk_on="equal_weight"),
    "_Ranked": lambda keys: strategy("equal_weight")(
        {"select": [{"top": {"by": MOMENTUM} | (keys or {"count": 1})}]}
    ),
    "Threshold": lambda keys: strategy("equal_weight")({"select": [{"above": {"by": MOMENTUM} | keys}]}),
    "OneSpan": lambda keys: signal({"use": "trend"} | (keys or {"bars": 5})),
    "Momentum": lambda keys: signal(
        MOMENTUM | {key: [value] if key == "weights" else value for key, value in keys.items()}
    ),
    "SearchSettings": strategy("hrp_utility", search="local"),
    "HrpSettings": strategy("hrp", split="utility"),
    "KurtosisSettings": kurtosis,
    "MinKurtosis": kurtosis,
    "Tail": lambda keys: strategy("min_kurtosis", moments="copula", scenarios=256)({"default_tail": keys}),
    "Limits": lambda keys: strategy("min_var")({"limits": keys}),
    "InvestedRange": lambda keys: strategy("min_var")(
        {"limits": {"invested": {"min": 0.5, "max": 1} | keys}}
    ),
    "MeanVariance": strategy("mean_variance"),
    "FilterDiversifyConstrain": strategy("filter_diversify_constrain"),
    "Cap": step("cap", max_weight=0.5),
    "Filter": step("filter"),
    "Constrain": step("constrain", max_long=0.5, **GROUPS),
    "_DiversifySettings": step("diversify"),
    "Scale": lambda keys: step("scale")(keys if "volatility" in keys else {"gross": 1} | keys),
}
# No experiment holds these: they check a function's arguments.
ARGUMENTS = {"_Test", "_SeededSettings", "_DiversifyOptions"}


def kinds(annotation):
    """The types that a key takes, alone or in a list."""
    parts = get_args(annotation)
    if get_origin(annotation) in (Annotated, tuple):
        return kinds(parts[0])
    if get_origin(annotation) in (dict, Callable):
        return set()
    return set().union(*map(kinds, parts)) if parts else {annotation}


def numeric_keys(spec=Spec):
    """Each class's own keys that take a number, with the kind of number."""
    found = set()
    for each in spec.__subclasses__():
        found |= numeric_keys(each)
    for name in inspect.get_annotations(spec).keys() & spec.model_fields.keys():
        field = spec.model_fields[name]
        found |= {(spec.__name__, field.alias or name, kind) for kind in kinds(field.annotation) & {*HUGE}}
    return found


def outcome(content):
    faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
    try:
        tabulate(plan_experiment(content, Path()).study, Runtime(1), lambda *_: None)
    except InputError as error:
        return f"refused: {error}"
    except StrategyError as error:
        return f"{'refused' if isinstance(error.__cause__, InputError) else 'crashed'}: {error}"
    except Exception as error:
        return f"crashed: {error!r}"
    return "ran"


def cases():
    for owner, key, kind in sorted(numeric_keys(), key=str):
        if owner in HOMES:
            yield owner, HOMES[owner]({})
            for value in HUGE[kind]:
                yield f"{owner}.{key}={value}", HOMES[owner]({key: value})
        elif kind is int and owner not in ARGUMENTS:
            yield f"{owner}, which needs a line in HOMES", {}
    yield "buy and hold", experiment(backtest={"rebalance": 1_000_000})
    yield "timing luck", experiment(backtest={"rebalance": 10**9}, robustness={"timing_luck": True})
    yield "many prices", HOMES["Simulation"]({"assets": 20_000, "bars": 60_000})
    yield "many unlike assets", HOMES["Simulation"]({"assets": 50_000, "correlation": -1e-6})
    yield "grid", experiment(grid={key: list(range(2, 1000)) for key in ("lag", "lookback", "cost_bps")})
    datasets = {f"d{number}": {"path": "prices.csv"} for number in range(1000)}
    yield "grid on many data sets", experiment(datasets=datasets, grid={"lag": list(range(51))})
    deep = "equal_weight"
    for depth in range(1, 2001):
        deep = {"use": "blend", "parts": [deep]}
        if depth in (24, 25, 2000):
            yield f"blends {depth} deep", experiment(strategies=[deep])


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    warnings.simplefilter("ignore")
    prices = Simulation(assets=3, bars=80).prices()
    prices.to_csv("prices.csv")
    prices[[]].assign(USD=1.1).to_csv("fx.csv")
    for name, content in dict(cases()).items():
        print(json.dumps(name), end="\t", flush=True)
        print(json.dumps(outcome(content)), flush=True)
