import random
from pathlib import Path

import pandas as pd
import pytest
import yaml

from manybaskets.experiments.commands.flags import backtest_keys, dataset_keys
from manybaskets.experiments.planning.yaml_file import read_yaml, yaml_of

NAMES = [
    "5E2",
    "0700",
    "NO",
    "1_000",
    "2020-01",
    "null",
    "~",
    "1.10",
    "true",
    "+7",
    ".5",
    "<<",
    "*A",
    "a: b #c",
]


def test_any_name_reads_back_the_same(tmp_path):
    chance = random.Random(0)
    signs = "0011559eE._-+:~ #'\"\\,[{&!|%@`xoN\t\n\x85\xa0\u2028\ufeffé日😀"
    names = NAMES + ["".join(chance.choices(signs, k=chance.randint(1, 5))) for _ in range(3000)]
    content = {"list": names, "keys": dict.fromkeys(names, 1), "others": [1e-5, 1e22, 500.0, 7, None, True]}
    file = tmp_path / "saved.yaml"
    file.write_text(yaml_of(content), encoding="utf-8")
    assert read_yaml(file).content == content
    assert yaml.safe_load(yaml_of(content)) == content


@pytest.mark.parametrize("name", NAMES)
def test_flags_keep_a_name_as_typed(name):
    assert backtest_keys([f"watch_only={name},B"]) == {"watch_only": [name, "B"]}
    assert backtest_keys([f"watch_only={name}"]) == {"watch_only": [name]}
    assert backtest_keys([f"reference_asset='{name}'"]) == {"reference_asset": name}
    unquoted = None if name in ("null", "~") else name
    assert dataset_keys([], [f"exclude={name}"], None, None, name) == {"assets": [name], "exclude": unquoted}


def test_names_inside_a_value_stay_as_typed_and_numbers_stay_numbers():
    pairs = [
        "watch_only=[5E2, null]",
        "cash_rate={path: 2020, value_column: 1.10}",
        "asset_cost_bps={5E2: 5E1}",
    ]
    assert backtest_keys(pairs) == {
        "watch_only": ["5E2", "null"],
        "cash_rate": {"path": "2020", "value_column": "1.10"},
        "asset_cost_bps": {"5E2": 50.0},
    }


def test_the_saved_file_reruns_with_odd_names_and_side_files(project, command, make_prices):
    names = ["5E2", "0700", "NO", "1_000", "path"]
    prices = make_prices(120).set_axis(names, axis=1)
    prices.to_csv("1E3.csv")
    pd.DataFrame({"USD": 1.1 + prices["NO"] / 1000}).to_csv("fx.csv")
    pd.DataFrame({"rate": 0.02}, prices.index).to_csv("rate.csv")
    project("members.csv", "asset,start,end\n" + "".join(f"{name},2000-01-03,\n" for name in names))
    first = command(
        *("compare", "1E3.csv", "--strategies", "inverse_vol", "--no-report", "--out", "first"),
        *("--assets", ",".join(names), "--benchmark", "5E2", "--set", "watch_only=5E2,0700"),
        *("--read", "convert={to: EUR, currencies: {default: USD, path: EUR}, rates: fx.csv, per: EUR}"),
        *("--set", "members=members.csv", "--set", "cash_rate={path: rate.csv, unit: fraction}"),
    )
    assert first.code == 0, first.err
    again = command("run", "first/experiment.yaml", "--no-report", "--out", "again")
    assert again.code == 0, again.err
    one, other = (pd.read_csv(Path(out, "summary.csv"), dtype=str) for out in ("first", "again"))
    assert "5E2" in one["strategy"].tolist()
    pd.testing.assert_frame_equal(one.drop(columns="seconds"), other.drop(columns="seconds"))
