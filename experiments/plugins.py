"""Loads a user's Python file, so that an experiment can name its strategies."""

import hashlib
import inspect
import re
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from ..datasets.errors import InputError
from ..strategies import STEPS, STRATEGIES, Step, Strategy, Window


@dataclass(frozen=True)
class Plugin:
    """`digest` covers the file and the modules beside it that it imports."""

    path: Path
    keys: tuple[str, ...]
    digest: str


def load_plugin(path: Path) -> Plugin:
    """Run the file, and register each Strategy, Step and function of a `window` that it defines.

    A class goes by its `key`, or else by its name in snake case. A function goes by its name.
    """
    import cloudpickle

    path = path.resolve()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the plugin {path}: {error.strerror}.") from error
    module = _run(path, source)
    neighbours = _modules_beside(path)
    # Workers, perhaps on other machines, get the code with each task instead of importing it.
    for each in (module, *neighbours):
        cloudpickle.register_pickle_by_value(each)
    keys = tuple(
        key for value in list(vars(module).values()) if (key := _register(value, module, neighbours))
    )
    if not keys:
        raise InputError(
            f"{path} defines no strategy. Add a subclass of Strategy, or a function of one 'window'."
        )
    code = b"".join([source, *(Path(inspect.getfile(each)).read_bytes() for each in neighbours)])
    return Plugin(path, keys, hashlib.sha256(code).hexdigest())


def _run(path: Path, source: bytes) -> ModuleType:
    module = ModuleType(f"manybaskets_plugin_{hashlib.sha256(bytes(path)).hexdigest()[:8]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    for registry in (STRATEGIES, STEPS):
        for key in [key for key, known in registry.items() if known.__module__ == module.__name__]:
            del registry[key]
    sys.path.append(str(path.parent))
    try:
        # Compiled afresh: Python's own bytecode cache can miss an edit made within the same second.
        exec(compile(source, path, "exec"), vars(module))
    except Exception as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        raise InputError(f"{path}, line {line}: {type(error).__name__}: {error}") from error
    return module


def _modules_beside(path: Path) -> list[ModuleType]:
    """The loaded modules that the plugin's folder provides, other than this package's."""
    found = []
    for name, module in sorted(sys.modules.items()):
        file, top = (
            vars(module).get("__file__") if isinstance(module, ModuleType) else None,
            name.partition(".")[0],
        )
        if file and top != "manybaskets" and Path(file).is_relative_to(path.parent):
            first = Path(file).relative_to(path.parent).parts[0]
            if first.removesuffix(".py") == top:
                found.append(module)
    return found


def _register(value: Any, module: ModuleType, neighbours: list[ModuleType]) -> str | None:
    own = {each.__name__ for each in (module, *neighbours)}
    if getattr(value, "__module__", None) not in own or getattr(value, "__name__", "_").startswith("_"):
        return None
    if inspect.isfunction(value) and list(inspect.signature(value).parameters) == ["window"]:
        value = _class_for(value, module)
    if not (isinstance(value, type) and issubclass(value, Strategy | Step)):
        return None
    value.key = (
        vars(value).get("key")
        or re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", value.__name__).lower()
    )
    registry: dict[str, Any] = STRATEGIES if issubclass(value, Strategy) else STEPS
    if registry.setdefault(value.key, value) is not value:
        raise InputError(
            f"{module.__file__}: the name {value.key!r} is taken. Rename it, or give the class a 'key'."
        )
    return value.key


def _class_for(function: Callable[[Window], Any], module: ModuleType) -> type[Strategy]:
    members = {
        "__module__": module.__name__,
        "__doc__": function.__doc__,
        "key": function.__name__,
        "allocate": staticmethod(function),
    }
    return type(function.__name__, (Strategy,), members)
