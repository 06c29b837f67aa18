import json
from pathlib import Path

import jsonschema
import pytest
import yaml

from manybaskets.datasets import InputError
from manybaskets.experiments.commands.run import BUNDLED
from manybaskets.experiments.planning.plan import plan_file, read_experiment
from manybaskets.experiments.planning.schema import experiment_schema

GOOD = """\
name: study
datasets:
  mine:
    path: prices.csv
backtest:
  lookback: 40
strategies:
  - mca
  - name: capped
    use: hrp
    linkage: ward
    then:
      - constrain:
          max_long: 0.3
          groups:
            low: [A00, A01]
            high: [A03]
robustness:
  benchmark: mca
grid:
  lag: [0, 1]
"""


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("backtest:", "backtset:", 5, "Did you mean 'backtest'"),
        ("lookback: 40", "lokback: 40", 6, "Did you mean 'lookback'"),
        ("lookback: 40", "lookback: forty", 6, "valid integer.*'forty'"),
        ("lookback: 40", "lookback: true", 6, "Expected a number"),
        ("lookback: 40", "rebalance: montly", 6, "Did you mean 'monthly'"),
        ("lookback: 40", "lookback: 400", 3, "No date can be traded"),
        ("lookback: 40", "lookback: 40\n  lookback: 50", 7, "'lookback' is there twice"),
        ("  lookback: 40", "\tlookback: 40", 6, "spaces, not tabs"),
        ("lookback: 40", "lookback: !!python/object/apply:os.getpid []", 6, "constructor"),
        ("lookback: 40", "cash_rate: {path: rates.csv, unit: percent}", 6, "rates.csv"),
        ("path: prices.csv", "pth: prices.csv", 4, "Did you mean 'path'"),
        ("path: prices.csv", "path: price.csv", 3, "price.csv"),
        ("path: prices.csv", "path: prices.csv\n    rebalanse: monthly", 5, "Did you mean 'rebalance'"),
        ("- mca", "- mcaa", 8, "Did you mean 'mca'"),
        ("use: hrp", "use: hpr", 10, "Did you mean 'hrp'"),
        ("    use: hrp\n", "", 9, "with 'use'"),
        ("name: capped", "name: mca", 9, "Two strategies are called 'mca'"),
        ("linkage: ward", "linkag: ward", 11, "Did you mean 'linkage'"),
        ("linkage: ward", "linkage: warde", 11, "Did you mean 'ward'"),
        ("- constrain:", "- constrian:", 13, "Did you mean 'constrain'"),
        ("max_long: 0.3", "max_lng: 0.3", 14, "Did you mean 'max_long'"),
        ("[A03]", "[A033]", 17, "Did you mean 'A03'"),
        ("benchmark: mca", "benchmark: caped", 19, "Did you mean 'capped'"),
        ("lag: [0, 1]", "lag: [0, -1]", 21, "greater than or equal to 0"),
        ("lag: [0, 1]", "capped.linkge: [ward]", 21, "Did you mean 'capped.linkage'"),
        ("lag: [0, 1]", "lag: 1", 21, "Expected a list"),
        (GOOD, "", 1, "needs the keys datasets and strategies"),
        (GOOD, "strategies: [mca]", 1, "datasets: This key is required"),
    ],
)
def test_a_mistake_names_file_line_and_fix(project, old, new, line, message):
    with pytest.raises(InputError, match=f"^study.yaml, line {line}: .*{message}"):
        plan_file(Path(project("study.yaml", GOOD.replace(old, new))))


ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(60))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#" * 1_000_001, "limit of 1,000,000 bytes"),
        ("a: " + "[" * 30 + "]" * 30, "limit of 30 levels"),
        ("a: " + "[" * 100_000, "line 1: .*nest"),
        (ALIAS_BOMB, "limit of 200,000 values"),
        ("a: &a [*a]", "no finished anchor"),
    ],
    ids=["size", "nesting", "endless nesting", "aliases", "cycle"],
)
def test_limits(project, text, message):
    with pytest.raises(InputError, match=message):
        read_experiment(Path(project("study.yaml", text)))


def test_tickers_stay_text_and_anchors_work(project):
    text = """
        datasets:
          2020: &base {path: prices.csv, assets: [NO, ON, TRUE, NULL, 7203, 0700, 1:30], start: 2020-02-03}
          b: {<<: *base, rebalance: 10}
        backtest: {cost_bps: 1e1}
        robustness: {timing_luck: yes, significance: off}
        strategies: [mca]
    """
    experiment = read_experiment(Path(project("study.yaml", text)))
    assert experiment.datasets["2020"].assets == ("NO", "ON", "TRUE", "NULL", "7203", "0700", "1:30")
    assert (experiment.robustness.timing_luck, experiment.robustness.significance) == (True, None)
    assert [(s.rebalance, s.cost_bps) for s in map(experiment.settings_for, experiment.datasets)] == [
        ("weekly", 10),
        (10, 10),
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows(project, encoding):
    Path("study.yaml").write_bytes(GOOD.replace("study", "étude").replace("\n", "\r\n").encode(encoding))
    assert read_experiment(Path("study.yaml")).name == "étude"


def test_paths_are_relative_to_the_file(project):
    project("sub/groups.csv", "ticker,sector\nA00,x\nA01,x\nA02,y\n")
    project("sub/rates.csv", "date,rate\n2019-12-31,2.5\n")
    text = """
        datasets: {mine: {path: ../prices.csv}}
        backtest: {cash_rate: {path: rates.csv, unit: percent}}
        strategies: [{use: mca, then: [{constrain: {groups: groups.csv, max_long: 0.2}}]}]
    """
    file = Path(project("sub/study.yaml", text))
    assert plan_file(file).study.datasets
    experiment = read_experiment(file)
    assert experiment.backtest.cash_rate.values.tolist() == [[0.025]]
    assert experiment.strategies[0].strategy.then[0].groups == {"x": ("A00", "A01"), "y": ("A02",)}


def test_the_main_cell_is_the_one_that_the_file_sets(project):
    plan = plan_file(
        Path(project("study.yaml", GOOD + "  lookback: [20, 40]\n  capped.linkage: [single, ward]\n"))
    )
    grid = plan.study.datasets["mine"].grid
    assert grid.labels[grid.main] == {"lag": 0, "lookback": 40, "capped.linkage": "ward"}


@pytest.mark.parametrize("file", sorted(BUNDLED.glob("*.yaml")), ids=lambda file: file.stem)
def test_bundled_files_are_valid_for_the_runner_and_for_editors(file):
    assert plan_file(file).study.first_grid.main_cell.cell.strategies
    jsonschema.validate(
        json.loads(json.dumps(yaml.safe_load(file.read_text()), default=str)), experiment_schema()
    )


@pytest.mark.parametrize("wrong", ["lookback", "linkage", "max_long", "constrain", "- mca"])
def test_the_schema_catches_misspellings(wrong):
    validator = jsonschema.Draft202012Validator(experiment_schema())
    assert validator.is_valid(yaml.safe_load(GOOD))
    assert not validator.is_valid(yaml.safe_load(GOOD.replace(wrong, wrong + "x")))
