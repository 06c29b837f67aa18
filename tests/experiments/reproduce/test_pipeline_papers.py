import pytest

from manybaskets.experiments.reproduce import group_constraints, hvass
from manybaskets.experiments.reproduce.claims import Options
from manybaskets.experiments.reproduce.stopwatch import TIMINGS_VARY
from manybaskets.reports.pages.paper import Verdict


@pytest.mark.parametrize("paper", [hvass, group_constraints])
def test_the_claims_that_are_not_about_speed_are_reproduced_or_explained(paper, monkeypatch):
    monkeypatch.setattr(paper, "milliseconds", lambda *_, **__: 1.0)
    claims = [claim for claim in paper.reproduce(Options()).claims if TIMINGS_VARY not in claim.note]
    assert sum(claim.verdict == Verdict.REPRODUCED for claim in claims) >= 11
    assert [claim.claim for claim in claims if "no cause is known" in claim.note] == []
