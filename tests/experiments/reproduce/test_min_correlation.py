import pandas as pd
import pytest

from manybaskets.datasets import InputError
from manybaskets.experiments.reproduce.claims import Options, matches
from manybaskets.experiments.reproduce.min_correlation import PAPER
from manybaskets.reports.pages.paper import Verdict


def test_a_claim_can_fail():
    assert matches("x", [1, 2], [1.004, 2], 0.005).verdict == Verdict.REPRODUCED
    assert matches("x", [1, 2], [1.004, 2], 0.005, if_so=Verdict.SUBSTITUTE).verdict == Verdict.SUBSTITUTE
    for ours in ([1.006, 2], [float("nan"), 2], [1]):
        failed = matches("x", [1, 2], ours, 0.005, if_not="Why.", if_so=Verdict.SUBSTITUTE)
        assert (failed.verdict, failed.note) == (Verdict.DIFFERS, "Why.")


def test_without_data_the_sample_stands_in_and_is_labelled():
    page = PAPER.reproduce(Options())
    assert "sample of 20 US stocks as substitute data" in page.introduction
    for claim in page.claims:
        from_backtests = "rank" in claim.claim or "efficiency" in claim.claim
        assert (claim.verdict == Verdict.REPRODUCED) != from_backtests, claim
    assert sum(claim.verdict == Verdict.UNCHECKED for claim in page.claims) == 12
    assert page.exhibits[-1].caption.endswith("both MCA variants on: sample.")


def test_a_folder_without_any_universe_is_refused(tmp_path):
    with pytest.raises(InputError, match="none of the paper's universes"):
        PAPER.reproduce(Options(data=tmp_path))


def test_the_papers_universes(shared):
    page = PAPER.reproduce(Options(data=shared / "data"))
    expected = pd.read_csv(shared / "reference/mca_universes_summary.csv", index_col=[0, 1])
    ours = (
        page.downloads["min-correlation-summary.csv"].set_index(["dataset", "strategy"]).loc[expected.index]
    )
    pd.testing.assert_frame_equal(ours, expected, check_dtype=False, rtol=0, atol=1e-6)
    claims = {claim.claim: (claim.published, claim.ours, claim.verdict) for claim in page.claims}
    assert claims["Mean Sharpe rank of mca"] == ("1.75", "1.75", Verdict.SUBSTITUTE)
    assert claims["Mean Sharpe rank of mca2"] == ("3.00", "3.00", Verdict.SUBSTITUTE)
    assert claims["Mean Sharpe rank of max_div"] == ("4.25", "3.00", Verdict.DIFFERS)
    assert claims["The order of diversification efficiency"][2] == Verdict.SUBSTITUTE
