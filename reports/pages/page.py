"""Writes exhibits as one self-contained HTML file."""

import json
import math
from collections.abc import Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ...backtest.results.plotting import plotly_text
from ..exhibits import Figure
from ..exports.files import write_text

_TEMPLATES = Path(__file__).with_name("templates")
_DIGITS = 5


def write_page(path: Path, template: str, **content: Any) -> None:
    write_text(path, _environment().get_template(template).render(content))


@cache
def _environment() -> Any:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined
    from markupsafe import Markup

    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    shared: dict[str, Any] = environment.globals
    shared["asset"] = lambda name: Markup((_TEMPLATES / name).read_text(encoding="utf-8"))
    shared["plotly_script"] = lambda: Markup(_plotly_script())
    shared["figure_json"] = lambda figure: Markup(_figure_json(figure))
    return environment


def _plotly_script() -> str:
    """Read from the package's folder, since importing plotly would take longer than drawing the page."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("Pages need plotly. Install manybaskets again.")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def _figure_json(figure: Figure) -> str:
    """For a script element, which no text may close. The legend is our own, and takes names as they are."""
    content = {
        "traces": _plain(figure.traces),
        "layout": _plain(figure.layout),
        "x": list(figure.x),
        "legend": [trace["name"] for trace in figure.traces] if figure.legend else [],
        "switched": _plain(figure.switch.values) if figure.switch else None,
    }
    return json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return _rounded(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, str):
        return plotly_text(value)
    if isinstance(value, np.generic):
        return _plain(value.item())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int) else [_plain(item) for item in value]


def _rounded(values: Any) -> list[float | None]:
    """To more digits than a chart can show."""
    finite = np.isfinite(values)
    sizes = np.where(finite & (values != 0), np.abs(values), 1)
    scale = 10.0 ** (_DIGITS - 1 - np.floor(np.log10(sizes))).clip(0, 20)
    return np.where(finite, (np.round(values * scale) / scale).astype(object), np.array(None)).tolist()
