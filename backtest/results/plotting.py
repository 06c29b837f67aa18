"""A result's own figure, and the colours and labels that the reports share with it."""

import html
from collections.abc import Iterable
from typing import Any

import pandas as pd

# Okabe and Ito's colours without their yellow, then seven that stay furthest from those under colour blindness.
PALETTE = (
    *("#000000", "#E69F00", "#56B4E9", "#009E73", "#0072B2", "#D55E00", "#CC79A7"),
    *("#663311", "#AACC77", "#444455", "#9988FF", "#551177", "#AA5544", "#DDAAAA"),
)
_DASHES = ("solid", "dash", "dot", "dashdot")


def line_styles(names: Iterable[str]) -> dict[str, dict[str, str]]:
    """A Plotly line for each name. Once the colours run out, they return with dashes."""
    return {
        name: {"color": PALETTE[i % len(PALETTE)], "dash": _DASHES[i // len(PALETTE) % len(_DASHES)]}
        for i, name in enumerate(names)
    }


def plotly_text(text: str) -> str:
    """Plotly reads tags in a label, and a notebook reads what stands between dollar signs as TeX."""
    return html.escape(text, quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def growth_figure(returns: pd.DataFrame) -> Any:
    import plotly.graph_objects as go

    growth = (1 + returns).cumprod()
    lines = [
        go.Scatter(x=growth.index, y=growth[name], name=plotly_text(name), mode="lines", line=style)
        for name, style in line_styles(growth.columns).items()
    ]
    return go.Figure(lines, {"template": "plotly_white", "yaxis": {"type": "log", "title": "Growth of 1"}})
