import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# The error type, the base of YAML values and the checks of units are every layer's.
COMMON = ("datasets.docstrings", "datasets.errors", "datasets.spec", "datasets.units")
MAY_IMPORT = {
    "datasets": (),
    "strategies": (*COMMON, "datasets.sources.series", "datasets.simulation"),
    "backtest": (*COMMON, "datasets.quality.checks", "strategies"),
    "reports": (*COMMON, "backtest"),
}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_point_down_the_layers(folder):
    allowed = tuple(f"manybaskets.{name}" for name in (folder, *MAY_IMPORT[folder]))
    files = list((ROOT / folder).rglob("*.py"))
    assert files
    for file in files:
        package = ".".join(["manybaskets", *file.parent.relative_to(ROOT).parts])
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                target = resolve_name("." * node.level + (node.module or ""), package)
                assert target.startswith(allowed), f"{file} imports {target}"
