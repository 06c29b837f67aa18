"""Runs a plugin and its helpers as a package of their own, from their text as it was loaded.

Python keeps one module for each name, for good. So `import helper` is rewritten to name the plugin's package: two
plugins can each have a helper, loading again sees every edit, and workers run the very text that was hashed.
"""

import ast
import hashlib
import sys
import threading
import uuid
from collections.abc import Mapping
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from .sources import Source, is_beside, module_name, read_module

# The PluginCode of a module or class. It sorts early among a class's attributes, so a worker gets it before them.
CODE = "__bundled_code__"

_active: dict[str, "PluginCode"] = {}
_lock = threading.Lock()


class PluginCode:
    """One load of a plugin. Unpickling it makes the plugin's modules importable."""

    def __init__(self, path: Path, modules: Mapping[str, Source]) -> None:
        self.package = f"manybaskets_plugin_{hashlib.sha256(bytes(path)).hexdigest()[:8]}"
        self._path, self._modules, self._load = path, dict(modules), uuid.uuid4()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.activate()

    def run(self) -> ModuleType:
        self.activate()
        return import_module(f"{self.package}.{module_name(self._path)}")

    def owns(self, module: object) -> bool:
        """Whether this is the name of the plugin's module or of a helper."""
        return isinstance(module, str) and module.partition(".")[0] == self.package

    def loaded_modules(self) -> list[ModuleType]:
        return [module for name, module in list(sys.modules.items()) if self.owns(name)]

    def activate(self) -> None:
        """Let imports find this load's modules, in place of those of another load of the same file."""
        import cloudpickle

        with _lock:
            if self.package in _active and _active[self.package]._load == self._load:
                return
            for module in self.loaded_modules():
                sys.modules.pop(module.__name__, None)
            _active[self.package] = self
            root = sys.modules[self.package] = ModuleType(self.package)
            root.__path__ = []
            # Workers, perhaps on other machines, get the code with each task.
            cloudpickle.register_pickle_by_value(root)
            if _Importer not in sys.meta_path:
                sys.meta_path.insert(0, _Importer)

    def qualified(self, name: str) -> str:
        """The name under which to import a module that is chosen while the plugin runs."""
        top = name.partition(".")[0]
        if not top or not (top in self._modules or is_beside(top, self._path.parent)):
            return name
        self.activate()
        return f"{self.package}.{name}"

    def source(self, qualified: str) -> Source | None:
        name = qualified.partition(".")[2]
        return self._modules.get(name) or read_module(name, self._path.parent)

    def execute(self, module: ModuleType, source: Source) -> None:
        tree = _OwnImports(self).visit(ast.parse(source.text, source.path))
        vars(module)[CODE] = self
        # Compiled afresh: Python's own bytecode cache can miss an edit made within the same second.
        exec(compile(ast.fix_missing_locations(tree), source.path, "exec"), vars(module))

    def is_helper(self, name: str) -> bool:
        top = name.partition(".")[0]
        # A plugin called numpy.py still means the library by that name.
        if top in self._modules and top != module_name(self._path):
            return True
        return is_beside(top, self._path.parent)


class _Importer:
    """The finder and loader of the active plugins' modules."""

    @classmethod
    def find_spec(cls, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        code = _active.get(name.partition(".")[0])
        if code is None or (source := code.source(name)) is None:
            return None
        loader: Any = cls
        spec = ModuleSpec(name, loader, origin=str(source.path), loader_state=(code, source))
        spec.has_location = True
        spec.submodule_search_locations = [str(source.path.parent)] if source.is_package else None
        return spec

    @staticmethod
    def create_module(spec: ModuleSpec) -> None:
        return None

    @staticmethod
    def exec_module(module: Any) -> None:
        code, source = module.__spec__.loader_state
        code.execute(module, source)


class _OwnImports(ast.NodeTransformer):
    """Points imports of helpers at the plugin's package. Each activates it first, since it may run much later."""

    def __init__(self, code: PluginCode) -> None:
        self._code = code

    def visit_Import(self, node: ast.Import) -> list[ast.stmt]:
        return [statement for alias in node.names for statement in self._import(alias, node)]

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        if node.level == 0:
            if not self._code.is_helper(node.module or ""):
                return [node]
            node.module = f"{self._code.package}.{node.module}"
        return [*_statements(f"{CODE}.activate()", node), node]

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        match node.func:
            case ast.Name(id="import_module") | ast.Attribute(attr="import_module") if node.args:
                qualify = ast.Attribute(ast.Name(CODE, ast.Load()), "qualified", ast.Load())
                node.args[0] = ast.Call(qualify, [node.args[0]], [])
        return node

    def _import(self, alias: ast.alias, place: ast.stmt) -> list[ast.stmt]:
        if not self._code.is_helper(alias.name):
            return [ast.copy_location(ast.Import([alias]), place)]
        package, top = self._code.package, alias.name.partition(".")[0]
        text = f"{CODE}.activate(); import {package}.{alias.name} as {alias.asname or top}"
        # `import a.b` loads b, and binds a.
        return _statements(text if alias.asname else f"{text}; import {package}.{top} as {top}", place)


def _statements(text: str, place: ast.stmt) -> list[ast.stmt]:
    """Parsed as if they stood at `place`, for the line numbers in errors."""
    tree = ast.parse(text)
    for node in ast.walk(tree):
        ast.copy_location(node, place)
    return tree.body
