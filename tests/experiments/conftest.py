import textwrap
from collections import namedtuple
from pathlib import Path

import pytest

from manybaskets.experiments.cli import main

Outcome = namedtuple("Outcome", "code out err")


@pytest.fixture
def project(tmp_path, monkeypatch, make_prices):
    """An empty working folder with prices.csv. Calling it writes another file there."""
    monkeypatch.chdir(tmp_path)
    make_prices(300).to_csv("prices.csv")

    def write(name, text):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return name

    return write


@pytest.fixture
def command(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
