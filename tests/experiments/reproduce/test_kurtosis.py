from manybaskets.experiments.reproduce import kurtosis, kurtosis_bounds
from manybaskets.experiments.reproduce.claims import Options
from manybaskets.reports import write_reproductions
from manybaskets.reports.pages.paper import Verdict


def test_a_claim_can_fail_and_the_pages_say_so(monkeypatch, tmp_path):
    # With too few nodes, the paper's bounds certify nothing.
    coarse = {
        name: keys | {"max_nodes": 9} for name, keys in kurtosis_bounds._BOUNDS.items() if name != "Bernstein"
    }
    monkeypatch.setattr(kurtosis_bounds, "_BOUNDS", kurtosis_bounds._BOUNDS | coarse)
    page = kurtosis.reproduce(Options())
    searches = [claim for claim in page.claims if "teration" not in claim.claim]
    assert [claim.verdict for claim in searches] == [Verdict.REPRODUCED] * 11
    assert next(claim for claim in page.claims if "bound MILP" in claim.claim).verdict == Verdict.DIFFERS
    write_reproductions([page], tmp_path)
    assert "3 assets with the bound MILP" in (tmp_path / "index.html").read_text("utf-8")
