"""The pages that set each paper's claims beside what was computed."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from ..exports.csv_export import write_csv
from .page import write_page
from .paper import Reproduction, Verdict


def write_reproductions(reproductions: Sequence[Reproduction], folder: Path) -> None:
    """Write a page for each paper, index.html, claims.csv, and the tables that the pages link.

    Parameters
    ----------
    reproductions : sequence of Reproduction
        Each paper's claims and exhibits, as the command ``manybaskets reproduce`` computes them.
    folder : pathlib.Path
        An existing folder. Files of the same names are replaced.
    """
    for paper in reproductions:
        write_page(folder / f"{paper.key}.html", "paper.html", title=paper.title, paper=paper)
        for name, table in paper.downloads.items():
            write_csv(table, folder / name)
    _write_index(reproductions, folder)
    _write_claims(reproductions, folder)


def _write_index(reproductions: Sequence[Reproduction], folder: Path) -> None:
    counts = [(paper, Counter(claim.verdict for claim in paper.claims)) for paper in reproductions]
    totals = sum((count for _, count in counts), Counter[Verdict]())
    write_page(
        folder / "index.html",
        "index.html",
        title="The papers' claims",
        counts=counts,
        totals=totals,
        verdicts=Verdict,
    )


def _write_claims(reproductions: Sequence[Reproduction], folder: Path) -> None:
    claims = pd.DataFrame(
        [{"paper": paper.key, **asdict(claim)} for paper in reproductions for claim in paper.claims]
    )
    order = ["paper", "claim", "published", "ours", "verdict", "tolerance", "note"]
    write_csv(claims.loc[:, order], folder / "claims.csv")
