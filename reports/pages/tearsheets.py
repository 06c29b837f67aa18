"""A quantstats tear sheet for each strategy."""

import html
import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..exports.files import writing_whole
from ..study import Study


def write_tearsheets(study: Study, dataset: str, folder: Path) -> dict[str, str]:
    """Each strategy's link, relative to the folder. One that never took a risk has nothing to draw."""
    summary = study.main("summary", dataset)
    at_risk = summary.loc[summary["sharpe"].notna(), "strategy"].tolist()
    benchmark = study.benchmark_of(dataset)
    number = list(study.datasets).index(dataset) + 1
    (folder / "tearsheets").mkdir(exist_ok=True)
    links = {}
    for name in at_risk:
        # Numbers name the files, and only the title holds a user's text: quantstats escapes none.
        links[name] = f"tearsheets/{number}-{study.strategies_of(dataset).index(name) + 1}.html"
        rival = benchmark if name != benchmark and benchmark in at_risk else None
        with writing_whole(folder / links[name]) as draft:
            _write_tearsheet(study, dataset, name, rival, draft)
    return links


def _write_tearsheet(study: Study, dataset: str, name: str, rival: str | None, path: Path) -> None:
    import quantstats

    returns = study.wide_returns(dataset)
    periods = study.datasets[dataset].periods_per_year
    cash = study.main("cash", dataset).loc[:, "return"]
    title = f"{name} on {dataset}" + ("" if rival is None else f", against {rival}")
    with _quietly():
        quantstats.reports.html(
            returns.loc[:, name].rename("Strategy"),
            benchmark=None if rival is None else returns.loc[:, rival].rename("Benchmark"),
            rf=float((1 + cash.mean()) ** periods - 1),
            title=html.escape(title).replace("{", "&#123;"),
            output=str(path),
            periods_per_year=max(round(periods), 1),
            match_dates=False,
        )
    _drop_remote_icon(path)


@contextmanager
def _quietly() -> Iterator[None]:
    """quantstats warns of its own deprecations, and asks for a font that few machines have."""
    fonts = logging.getLogger("matplotlib.font_manager")
    was_disabled = fonts.disabled
    fonts.disabled = True
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        fonts.disabled = was_disabled


def _drop_remote_icon(path: Path) -> None:
    text = path.read_text(encoding="utf-8")
    path.write_text(re.sub(r'<link rel="shortcut icon"[^>]*>', "", text, count=1), encoding="utf-8")
