"""The pages that set each paper's claims beside what was computed."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from ...backtest.results.plotting import line_styles
from ..exhibits import Column, Figure, Sheet
from ..exports.csv_export import write_csv
from .page import write_page
from .paper import Chart, Reproduction, Table, Trace, Verdict

_MODES = {"points": "markers", "line+points": "lines+markers"}


def write_reproductions(reproductions: Sequence[Reproduction], folder: Path) -> None:
    """A page for each, index.html, claims.csv, and the tables that the pages link."""
    for paper in reproductions:
        exhibits = [_figure(each) if isinstance(each, Chart) else _sheet(each) for each in paper.exhibits]
        write_page(
            folder / f"{paper.key}.html", "paper.html", title=paper.title, paper=paper, exhibits=exhibits
        )
        for name, table in paper.downloads.items():
            write_csv(table, folder / name)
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
    claims = pd.DataFrame(
        [{"paper": paper.key, **asdict(claim)} for paper in reproductions for claim in paper.claims]
    )
    order = ["paper", "claim", "published", "ours", "verdict", "tolerance", "note"]
    write_csv(claims.loc[:, order], folder / "claims.csv")


def _sheet(table: Table) -> Sheet:
    def form(column: pd.Series) -> str:
        if column.dtype.kind in "iuf":
            return ".4g" if column.dtype.kind == "f" else ",.0f"
        # Numbers that are already text are still set flush right.
        return ".4g" if column.astype(str).str.fullmatch(r"[-+\d.,%e ]*|inf").all() else ""

    shown = [Column(key, str(key), form(column)) for key, column in table.rows.items()]
    return Sheet(table.title, table.caption, table.rows, shown)


def _figure(chart: Chart) -> Figure:
    styles = line_styles(dict.fromkeys(trace.name for trace in chart.traces))
    x_axis: dict[str, Any] = {"title": {"text": chart.x_label}}
    y_axis: dict[str, Any] = {"title": {"text": chart.y_label}}
    if chart.log_x:
        x_axis |= _log_axis([value for trace in chart.traces for value in trace.x])
    if chart.log_y:
        y_axis |= _log_axis([value for trace in chart.traces for value in trace.y])
    if any(trace.style == "bars" for trace in chart.traces):
        x_axis["type"] = "category"
    if chart.percent_y:
        y_axis["tickformat"] = ".3~%"
    layout = {"xaxis": x_axis, "yaxis": y_axis, "barmode": "stack" if chart.stacked else "group"}
    traces = [_trace(trace, styles[trace.name]) for trace in chart.traces]
    return Figure(chart.title, chart.caption, traces, layout, legend=len(styles) > 1)


def _log_axis(values: Sequence[float]) -> dict[str, Any]:
    """Beyond one decade, Plotly's own ticks run into each other on a phone."""
    positive = [value for value in values if value > 0]
    span = max(positive, default=1) / min(positive, default=1)
    ticks = {} if span < 10 else {"dtick": "D2" if span < 1_000 else 1}
    return {"type": "log", "exponentformat": "none", **ticks}


def _trace(trace: Trace, line: dict[str, str]) -> dict[str, Any]:
    x = [f"{each:%Y-%m-%d}" if isinstance(each, pd.Timestamp) else each for each in trace.x]
    common = {"name": trace.name, "x": x, "y": list(trace.y), "marker": {"color": line["color"]}}
    if trace.style == "bars":
        return common | {"type": "bar"}
    common |= {"mode": _MODES.get(trace.style, "lines"), "line": line | {"width": 2}}
    if trace.style == "points":
        return common | {"marker": {"color": line["color"], "size": 12}}
    if trace.style == "faint":
        return common | {"line": line | {"width": 1}, "opacity": 0.25, "hoverinfo": "skip"}
    return common | ({"line": line | {"dash": "dash"}} if trace.style == "dashed" else {})
