"""The shape of the code: which module may import which, and one meaning for each name."""

import ast
from collections import defaultdict
from functools import cache
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ("datasets", "strategies", "backtest", "reports", "experiments")
# The error type, the base of YAML values, their dates and the checks of units are every layer's.
COMMON = ("datasets.errors", "datasets.days", "datasets.spec", "datasets.units")
MAY_IMPORT = {
    "datasets": (),
    "strategies": (*COMMON, "datasets.frames", "datasets.sources", "datasets.simulation"),
    "backtest": (
        *COMMON,
        "datasets.facts",
        "datasets.frames",
        "datasets.quality.calendars",
        "datasets.quality.checks",
        "datasets.quality.currencies",
        "datasets.sources.members",
        "datasets.tickers",
        "strategies",
    ),
    "reports": (*COMMON, "datasets.quality", "strategies.core", "backtest"),
}
# It answers --help before it loads anything.
COMMAND_LINE = ("experiments.cli", "experiments.commands")
HEAVY = {
    *("scipy", "sklearn", "skfolio", "vectorbt", "statsmodels", "arch", "scs"),
    *("matplotlib", "plotly", "jinja2", "quantstats", "openpyxl", "xlsxwriter", "docx"),
}
FILES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
    for layer in LAYERS
    for file in sorted((ROOT / layer).rglob("*.py"))
}
TREES = {module: ast.parse(file.read_text(encoding="utf-8")) for module, file in FILES.items()}


class Import(NamedTuple):
    importer: str
    target: str  # ours are named from the layer down
    name: str
    in_function: bool

    def __repr__(self):
        return f"{self.importer} imports {self.name or 'all'} of {self.target}"


def imports_of(module):
    package = ".".join(["manybaskets", *FILES[module].parent.relative_to(ROOT).parts])
    functions = [node for node in ast.walk(TREES[module]) if isinstance(node, ast.FunctionDef)]
    inner = {node for function in functions for node in ast.walk(function)}
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield Import(module, alias.name.removeprefix("manybaskets."), "", node in inner)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package).removeprefix(
                "manybaskets."
            )
            for alias in node.names:
                submodule = f"{source}.{alias.name}"
                yield Import(module, submodule if submodule in FILES else source, alias.name, node in inner)


IMPORTS = [each for module in FILES for each in imports_of(module)]
OURS = [each for each in IMPORTS if each.target in FILES]


def circle(edges):
    """One circle among the pairs of importer and target, or None."""
    graph = TopologicalSorter()
    for importer, target in edges:
        if importer != target:
            graph.add(target, importer)
    try:
        graph.prepare()
    except CycleError as error:
        return " -> ".join(error.args[1])
    return None


def room(module):
    """A folder of a layer, or a file that lies beside those folders."""
    return ".".join(module.split(".")[:2])


@cache
def loads_a_heavy_library(module):
    targets = {each.target for each in IMPORTS if each.importer == module and not each.in_function}
    libraries = {target.partition(".")[0] for target in targets}
    return bool(libraries & HEAVY) or any(map(loads_a_heavy_library, targets & set(FILES)))


def type_names(tree):
    """Each class, and each alias, which is told from a constant by its mixed case."""
    for node in tree.body:
        if isinstance(node, ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            name = getattr(target, "id", "")
            if name.lstrip("_")[:1].isupper() and not name.isupper():
                yield name


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_down_the_layers(layer):
    imports = [each for each in OURS if each.importer.startswith(layer)]
    assert imports
    assert [each for each in imports if not each.target.startswith((layer, *MAY_IMPORT[layer]))] == []


def test_no_private_name_crosses_a_module():
    assert [each for each in OURS if each.name.startswith("_") and not each.name.endswith("__")] == []


def test_each_class_and_alias_has_a_name_of_its_own():
    homes = defaultdict(set)
    for module, tree in TREES.items():
        for name in type_names(tree):
            homes[name].add(module)
    assert {"Window", "Floats"} <= set(homes)
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}


def test_a_circle_is_found():
    assert circle([("a", "b"), ("b", "c"), ("a", "c")]) is None
    assert circle([("a", "b"), ("b", "c"), ("c", "a")]) is not None


def test_no_modules_import_each_other_in_a_circle():
    assert circle((each.importer, each.target) for each in OURS) is None


@pytest.mark.parametrize("layer", LAYERS)
def test_no_rooms_import_each_other_in_a_circle(layer):
    imports = [each for each in OURS if each.importer.startswith(layer)]
    assert circle((room(each.importer), room(each.target)) for each in imports) is None


def test_a_function_imports_one_of_our_modules_only_to_put_off_a_heavy_library():
    late = [each for each in OURS if each.in_function and not each.importer.startswith(COMMAND_LINE)]
    assert [each for each in late if not loads_a_heavy_library(each.target)] == []
