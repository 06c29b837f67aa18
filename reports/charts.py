"""Builds a Figure from named series, for those who would rather not write Plotly's traces."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from ..backtest.results.plotting import line_styles
from .exhibits import Figure

TraceStyle = Literal["line", "dashed", "points", "line+points", "bars", "faint"]
_MODES = {"points": "markers", "line+points": "lines+markers"}


@dataclass(frozen=True)
class Trace:
    """One series of a chart. Traces that share a name share a colour and a legend entry."""

    name: str
    x: Sequence[Any]
    y: Sequence[float]
    style: TraceStyle = "line+points"


def chart(
    title: str,
    caption: str,
    x_label: str,
    y_label: str,
    traces: Sequence[Trace],
    *,
    log_x: bool = False,
    log_y: bool = False,
    percent_y: bool = False,
    stacked: bool = False,
) -> Figure:
    styles = line_styles(dict.fromkeys(trace.name for trace in traces))
    x_axis: dict[str, Any] = {"title": {"text": x_label}}
    y_axis: dict[str, Any] = {"title": {"text": y_label}}
    if log_x:
        x_axis |= _log_axis([value for trace in traces for value in trace.x])
    if log_y:
        y_axis |= _log_axis([value for trace in traces for value in trace.y])
    if any(trace.style == "bars" for trace in traces):
        x_axis["type"] = "category"
    if percent_y:
        y_axis["tickformat"] = ".3~%"
    layout = {"xaxis": x_axis, "yaxis": y_axis, "barmode": "stack" if stacked else "group"}
    drawn = [_trace(trace, styles[trace.name]) for trace in traces]
    return Figure(title, caption, drawn, layout, legend=len(styles) > 1)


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
