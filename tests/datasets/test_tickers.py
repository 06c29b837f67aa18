import pytest

from manybaskets.datasets import InputError
from manybaskets.datasets.tickers import match_tickers


def test_spellings_find_one_asset_and_other_names_none():
    spellings = ["BRK.B", "BRK-B", "BRK B", "BRK/B", "brk.b"]
    found = match_tickers([*spellings, "BRKB", "BRK"], ["BRK-A", "BRK-B"])
    assert found == dict.fromkeys(spellings, "BRK-B")


def test_an_exact_name_wins_and_a_doubtful_one_is_refused():
    assert match_tickers(["BF.B"], ["BF-B", "BF.B"]) == {"BF.B": "BF.B"}
    with pytest.raises(InputError, match=r"'BF B' could be 'BF-B' or 'BF\.B'"):
        match_tickers(["BF B"], ["BF-B", "BF.B"])
