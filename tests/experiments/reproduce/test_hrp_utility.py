import numpy as np
import pytest

from manybaskets.datasets import InputError
from manybaskets.experiments.reproduce.claims import Options
from manybaskets.experiments.reproduce.hrp_utility import PAPER
from manybaskets.reports.pages.paper import Verdict


@pytest.fixture(autouse=True)
def one_seed(monkeypatch):
    monkeypatch.setattr("manybaskets.experiments.reproduce.hrp_utility._SEEDS", 1)


def exhibit(page, title):
    return next(item for item in page.exhibits if item.title.startswith(title))


def ranking(page):
    return next(claim for claim in page.claims if claim.claim.startswith("Problem 2 reaches"))


def test_the_sample_stands_in_and_is_labelled_so(tmp_path):
    page = PAPER.reproduce(Options(data=tmp_path))
    assert "not available" in page.introduction
    assert "20 US stocks of the bundled sample" in page.introduction
    assert (ranking(page).ours, ranking(page).verdict) == ("higher in 4 of 4", Verdict.SUBSTITUTE)
    table = exhibit(page, "Table 1").rows
    assert table["Problem 1, published"].tolist() == ["0.203", "0.607", "1.777", "1.691"]
    assert table["Problem 2, both searches"].tolist() == ["13.512"] * 4
    assert f"{2**20 - 1 + 210:,}" in exhibit(page, "Distance").rows["Subsets weighed"].tolist()
    shares = np.array([trace["y"] for trace in exhibit(page, "The four SIEFORE").traces])
    np.testing.assert_allclose(shares[[0, -1]], [[0.1, 0.3, 0.35, 0.45], [0.4, 0.15, 0.1, 0]], atol=1e-12)


def write_prices(folder, prices):
    prices.index -= np.timedelta64(5 * 364, "D")
    prices.to_csv(folder / "mexico21.csv.gz")
    return Options(data=folder)


def test_a_claim_fails_with_its_cause_where_one_asset_wins(tmp_path, make_prices):
    prices = make_prices(assets=7)
    prices["A03"] *= 1.01 ** np.arange(len(prices))
    page = PAPER.reproduce(write_prices(tmp_path, prices))
    assert "7 Mexican stocks" in page.introduction
    assert ranking(page).verdict == Verdict.DIFFERS
    assert "same single asset" in ranking(page).note
    more_iterations = next(claim for claim in page.claims if claim.claim.startswith("More iterations"))
    assert more_iterations.verdict == Verdict.UNCHECKED


def test_a_file_with_too_few_assets_is_refused(tmp_path, make_prices):
    with pytest.raises(InputError, match="needs five assets"):
        PAPER.reproduce(write_prices(tmp_path, make_prices(assets=3)))
