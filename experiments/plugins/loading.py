"""Loads a user's Python file, so that an experiment can name its strategies."""

import inspect
import re
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from ...datasets.errors import InputError
from ...datasets.spec import Spec
from ...strategies import SIGNALS, STEPS, STRATEGIES, Signal, Step, Strategy, Window
from ...strategies.core.fingerprint import vouch_for
from ...strategies.core.keys import restore_built_in, yields_its_key
from .code import CODE, PluginCode
from .sources import Sources, read_sources

# What a plugin can define, and where its names go.
_REGISTRIES: dict[type, dict[str, Any]] = {Strategy: STRATEGIES, Step: STEPS, Signal: SIGNALS}


@dataclass(frozen=True)
class Plugin:
    """`digest` covers the file and its helpers. A plugin with a `hidden_input`, such as a file, is not cached."""

    path: Path
    keys: tuple[str, ...]
    digest: str
    hidden_input: str | None = None


def load_plugin(path: Path) -> Plugin:
    """Run the file, and register each Strategy, Step, Signal and function of a `window` that it defines.

    A class goes by its `key`, or else by its name in snake case. A function goes by its name.

    Parameters
    ----------
    path : Path
        The Python file. Each call reads it, and the modules that it imports from its folder, afresh.
    """
    path = path.resolve()
    try:
        sources = read_sources(path)
    except OSError as error:
        raise InputError(f"Cannot read the plugin {error.filename or path}: {error.strerror}.") from error
    code = PluginCode(path, sources.modules)
    _forget_earlier_load(code)
    module = _run(path, code)
    classes = [each for value in list(vars(module).values()) if (each := _class_to_register(value, code))]
    if not classes:
        raise InputError(
            f"{path} defines no strategy. Add a subclass of Strategy, or a function of one 'window'."
        )
    keys = tuple(_register(each, path) for each in classes)
    _mark_as_the_plugins(code, sources)
    return Plugin(path, keys, sources.digest, sources.hidden_input)


def _forget_earlier_load(code: PluginCode) -> None:
    for registry in _REGISTRIES.values():
        for key in [key for key, known in registry.items() if code.owns(known.__module__)]:
            del registry[key]
    restore_built_in()


def _run(path: Path, code: PluginCode) -> ModuleType:
    # For what imports by other means than a statement, as unpickling a helper's class does.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        return code.run()
    except Exception as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        raise InputError(f"{path}, line {line}: {type(error).__name__}: {error}") from error


def _class_to_register(value: Any, code: PluginCode) -> type | None:
    if not code.owns(getattr(value, "__module__", None)) or getattr(value, "__name__", "_").startswith("_"):
        return None
    if inspect.isfunction(value) and list(inspect.signature(value).parameters) == ["window"]:
        return _class_for(value)
    return value if isinstance(value, type) and issubclass(value, tuple(_REGISTRIES)) else None


def _class_for(function: Callable[[Window], Any]) -> type[Strategy]:
    members = {
        "__module__": function.__module__,
        "__doc__": function.__doc__,
        "key": function.__name__,
        "needs_holdings": bool(getattr(function, "needs_holdings", False)),
        "allocate": staticmethod(function),
    }
    return type(function.__name__, (Strategy,), members)


def _register(new: Any, path: Path) -> str:
    new.key = (
        vars(new).get("key")
        or re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", new.__name__).lower()
    )
    registry = next(registry for base, registry in _REGISTRIES.items() if issubclass(new, base))
    if not _gives_way(registry.get(new.key, new), new):
        raise InputError(f"{path}: the name {new.key!r} is taken. Rename it, or give the class a 'key'.")
    registry[new.key] = new
    return new.key


def _gives_way(known: type, new: type) -> bool:
    """Whether `new` may have the name of `known`. Two plugins that share a helper each have a copy of its classes."""
    if known is new or yields_its_key(known):
        return True
    files = [getattr(sys.modules.get(each.__module__), "__file__", None) for each in (known, new)]
    return CODE in vars(known) and known.__qualname__ == new.__qualname__ and files[0] == files[1]


def _mark_as_the_plugins(code: PluginCode, sources: Sources) -> None:
    """Tie the plugin's classes and functions to their code: for workers, and for their fingerprints."""
    named = {
        f"{module.__name__.removeprefix(code.package)}.{name}": value
        for module in code.loaded_modules()
        for name, value in vars(module).items()
    }
    for base, registry in _REGISTRIES.items():
        named |= {f"{base.__name__} {key}": value for key, value in registry.items()}
    version = sources.version
    for name, value in sorted(named.items()):
        if (inspect.isclass(value) or inspect.isfunction(value)) and code.owns(value.__module__):
            if inspect.isclass(value) and issubclass(value, Spec):
                setattr(value, CODE, code)
            if sources.hidden_input is None:
                vouch_for(value, f"{version} {name}")
