"""Holds today's code to every release's interface and results. See recording.py."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

HERE = Path(__file__).parent
RECORDS = {path.stem: json.loads(path.read_text(encoding="utf-8")) for path in sorted(HERE.glob("*.json"))}
CORRECTIONS = yaml.safe_load((HERE / "corrections.yaml").read_text(encoding="utf-8"))
# The kurtosis search stops at a tolerance, so its last digits depend on the machine.
SEARCH_TOLERANCE = 1e-6


@pytest.fixture(scope="module")
def recording():
    return runpy.run_path(str(HERE / "recording.py"))


def breaks(released, today, place=""):
    """What a program written against `released` would miss today, or would newly have to give."""
    for key, value in released.items():
        if key == "required":
            continue
        if key not in today:
            yield f"{place}/{key} is gone"
        elif isinstance(value, dict):
            yield from breaks(value, today[key], f"{place}/{key}")
        elif today[key] != value:
            yield f"{place}/{key} was {value!r} and is {today[key]!r}"
    for key, value in today.items():
        if isinstance(value, dict) and value.get("required") and not released.get(key, {}).get("required"):
            yield f"{place}/{key} is now required"


@pytest.mark.parametrize("version", RECORDS)
def test_every_released_name_key_flag_and_column_is_there(version, recording):
    today = recording["interface"]() | {"tables": recording["stored_columns"]()}
    assert list(breaks(RECORDS[version]["interface"], today)) == []


def test_a_lost_moved_or_newly_required_parameter_is_a_break():
    released = {"f": {"a": {"position": 0}, "b": {"default": 1}}}
    today = {"f": {"a": {"position": 1}, "c": {"required": True}, "d": {"default": 2}}}
    assert list(breaks(released, today)) == [
        "/f/a/position was 0 and is 1",
        "/f/b is gone",
        "/f/c is now required",
    ]


@pytest.fixture(scope="module")
def results(recording):
    return recording["results"]()


@pytest.mark.parametrize("version", RECORDS)
def test_results_on_clean_daily_prices_are_the_released_ones_but_for_named_corrections(version, results):
    for name, table in RECORDS[version]["results"].items():
        assert results[name]["index"] == table["index"], name
        recorded = pd.DataFrame(table["columns"], table["index"], dtype=float)
        today = pd.DataFrame(results[name]["columns"], table["index"], dtype=float)[recorded.columns]
        if name.endswith("returns"):
            recorded, today = recorded.T, today.T
        tolerance = SEARCH_TOLERANCE if name.startswith("searches") else 1e-9
        is_same = np.isclose(today, recorded, rtol=tolerance, atol=tolerance / 100, equal_nan=True).all(
            axis=1
        )
        corrected = {
            strategy
            for each in CORRECTIONS
            if version in each["releases"] and name in each["tables"]
            for strategy in each["strategies"]
        }
        assert set(recorded.index[~is_same]) == corrected, name
