"""Reads a plugin and the modules beside it that it imports, and judges whether they alone decide its results."""

import ast
import hashlib
import os
import re
import site
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path

# What reads data, or runs code, that no import statement shows.
_READER = re.compile(
    r"open|open_\w+|read|read_\w+|load|load_\w+|loadtxt|loadmat|genfromtxt|fromfile|from_file|memmap|scan_\w+"
    r"|ExcelFile|HDFStore|ParquetFile|glob|rglob|iterdir|listdir|connect|urlopen|download\w*"
    r"|import_module|__import__|run_path|spec_from_file_location|exec|eval"
)
_CONNECTORS = frozenset({"requests", "httpx", "urllib", "socket", "subprocess", "sqlite3", "yfinance"})


@dataclass(frozen=True)
class Source:
    """A module as it was when the plugin was loaded. A folder without an `__init__.py` has no text."""

    path: Path
    text: bytes
    is_package: bool


@dataclass(frozen=True)
class Sources:
    """`modules` go by their import names. `hidden_input` says what else the plugin uses, if anything."""

    modules: dict[str, Source]
    libraries: dict[str, str | None]
    hidden_input: str | None

    @property
    def digest(self) -> str:
        """Of the text alone, so the same on every machine."""
        return hashlib.sha256(b"".join(source.text for source in self.modules.values())).hexdigest()

    @property
    def version(self) -> str:
        """Changes with any edit, and whenever an imported library is installed again."""
        texts = {name: source.text for name, source in self.modules.items()}
        return hashlib.sha256(repr((texts, self.libraries)).encode()).hexdigest()


def module_name(plugin: Path) -> str:
    """What the modules beside the plugin call it."""
    return plugin.stem.replace(".", "_")


def read_sources(plugin: Path) -> Sources:
    """Follow every import statement, also those inside functions."""
    folder = plugin.parent
    modules = {module_name(plugin): Source(plugin, plugin.read_bytes(), is_package=False)}
    libraries: dict[str, str | None] = {}
    hidden: list[str] = []
    waiting = list(modules.values())
    while waiting:
        source = waiting.pop()
        for node in _nodes(source):
            for name in _imported(node):
                if not is_beside(name, folder):
                    libraries[name] = _library_stamp(name)
                elif name not in modules:
                    found = dict(_read_tree(name, folder))
                    modules |= found
                    waiting += found.values()
            if what := _hidden_input(node, source, libraries):
                hidden.append(f"{source.path.name}, line {getattr(node, 'lineno', 1)}, {what}")
    hidden += _compiled_modules(modules)
    return Sources(modules, libraries, next(iter(hidden), None))


def is_beside(name: str, folder: Path) -> bool:
    """Whether this top-level name means a module in the folder. Python's own and installed ones come first."""
    if _is_provided(name) or (path := _locate(name, folder)) is None:
        return False
    origin = _origin(name)
    if origin is None:
        return True
    return origin == path or not (path.is_dir() or _is_installed(origin))


def read_module(name: str, folder: Path) -> Source | None:
    """The module of this dotted name below the folder."""
    if (path := _locate(name, folder)) is None:
        return None
    if path.is_dir():
        return Source(path / "__init__.py", b"", is_package=True)
    return Source(path, path.read_bytes(), is_package=path.name == "__init__.py")


def _locate(name: str, folder: Path) -> Path | None:
    base = folder.joinpath(*name.split("."))
    files = [path for path in (base / "__init__.py", base.with_name(f"{base.name}.py")) if path.is_file()]
    return files[0] if files else base if base.is_dir() else None


def _read_tree(name: str, folder: Path) -> Iterator[tuple[str, Source]]:
    """A package counts whole, since `from package import x` may mean any of its modules."""
    if (source := read_module(name, folder)) is None:
        return
    yield name, source
    if source.is_package:
        children = {path.name.removesuffix(".py") for path in source.path.parent.iterdir()}
        for child in sorted(children - {"__init__", "__pycache__"}):
            if child.isidentifier():
                yield from _read_tree(f"{name}.{child}", folder)


def _nodes(source: Source) -> Iterator[ast.AST]:
    # A module that does not parse is reported when it is run.
    with suppress(SyntaxError, ValueError):
        yield from ast.walk(ast.parse(source.text))


def _imported(node: ast.AST) -> list[str]:
    """The top-level names that this statement imports."""
    match node:
        case ast.Import(names=aliases):
            return [alias.name.partition(".")[0] for alias in aliases]
        case ast.ImportFrom(module=str(module), level=0):
            return [module.partition(".")[0]]
    return []


def _hidden_input(node: ast.AST, source: Source, libraries: dict[str, str | None]) -> str | None:
    for name in _imported(node):
        if name in _CONNECTORS:
            return f"imports {name}, which can fetch data"
        if name in libraries and libraries[name] is None:
            return f"imports {name}, which is neither installed nor Python source beside the plugin"
    match node:
        case ast.Call(func=ast.Name(id=name)) | ast.Attribute(attr=name) | ast.alias(name=name):
            if _READER.fullmatch(name):
                return f"uses {name}, which can read other files"
        case ast.Constant(value=str(text)):
            if os.path.isfile(text) or os.path.isfile(source.path.parent / text):
                return f"names the file {text}"
    return None


def _compiled_modules(modules: dict[str, Source]) -> list[str]:
    return [
        f"{name} holds the compiled module {path.name}"
        for name, source in modules.items()
        if source.is_package
        for path in source.path.parent.iterdir()
        if path.name.endswith(tuple(EXTENSION_SUFFIXES))
    ]


def _library_stamp(name: str) -> str | None:
    """What changes when the library is installed again. None for code that can be edited in place."""
    if name == "__main__":
        return None
    if _is_provided(name):
        return "provided"
    origin = _origin(name)
    return f"{origin} {origin.stat().st_mtime_ns}" if origin and _is_installed(origin) else None


def _is_provided(name: str) -> bool:
    """Those whose versions are part of every key of the cache."""
    return name == "manybaskets" or name in sys.stdlib_module_names


def _origin(name: str) -> Path | None:
    """The file that a plain import of this name would run."""
    try:
        spec = find_spec(name)
    except ValueError:
        return None
    return Path(spec.origin) if spec and spec.origin else None


def _is_installed(path: Path) -> bool:
    folders = [*site.getsitepackages(), site.getusersitepackages()]
    return any(map(path.is_relative_to, folders)) or not {"site-packages", "dist-packages"}.isdisjoint(
        path.parts
    )
