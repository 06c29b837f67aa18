import pytest

from manybaskets.datasets import DataSource
from manybaskets.experiments.commands.inspect import show_inspection


@pytest.fixture
def inspect(tmp_path, capsys):
    def inspect(prices, show_all=False):
        prices.to_csv(tmp_path / "prices.csv", sep=";", decimal=",")
        show_inspection(DataSource(path=tmp_path / "prices.csv"), show_all=show_all)
        return capsys.readouterr().out

    return inspect


def test_it_tells_how_a_clean_file_was_read(inspect, make_prices):
    shown = inspect(make_prices())
    for words in (
        "5 assets, 200 bars, 2020-01-01 to 2020-10-06",
        "semicolons",
        "decimal comma",
        "Nothing looks",
    ):
        assert words in shown


def test_findings_show_names_as_plain_text(inspect, make_prices):
    prices = (
        make_prices().rename(columns={"A00": "[/bold]:smile:\x1b[2J", "A01": "long" * 40}).assign(A04=None)
    )
    prices.iloc[50, 0] /= 2
    shown = inspect(prices)
    assert "spike (1)" in shown
    assert "empty (1)" in shown
    assert any("[/bold]:smile:\ufffd[2J" in line and "2020-03-11" in line for line in shown.splitlines())
    assert max(map(len, shown.splitlines())) <= 100


def test_long_lists_are_cut_unless_all_is_asked_for(inspect, make_prices):
    prices = make_prices(assets=20)
    prices.iloc[:50, 1:] = None
    assert "14 more; --all" in inspect(prices)
    assert inspect(prices, show_all=True).count("A19") == 2
