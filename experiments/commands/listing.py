"""The command `list`."""

import json
from collections.abc import Collection, Sequence
from pathlib import Path
from types import NoneType
from typing import get_args

from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...backtest import Settings
from ...datasets.docstrings import fields_by_key, introduction
from ...datasets.errors import InputError, unknown_name
from ...datasets.spec import Spec
from ...strategies import SIGNALS, STEPS, STRATEGIES, Strategy
from ...strategies.core.rules import RULES
from ..planning.config import Robustness
from ..plugins.loading import load_plugin


def show_list(name: str | None, plugins: Sequence[Path]) -> None:
    for plugin in plugins:
        load_plugin(plugin)
    sections: dict[str, dict[str, type[Spec]]] = {
        f"Strategies (each also takes {', '.join(sorted(fields_by_key(Strategy)))})": dict(
            sorted(STRATEGIES.items())
        ),
        "Steps (under 'then')": dict(sorted(STEPS.items())),
        "Rules (under 'select')": dict(RULES),
        "Signals (under 'by')": dict(sorted(SIGNALS.items())),
        "Settings": {"backtest": Settings, "robustness": Robustness},
    }
    if name is not None and name not in (known := [key for models in sections.values() for key in models]):
        raise InputError(unknown_name("name", name, known))
    console = Console(highlight=False)
    console.width = min(console.width, 100) if console.is_terminal else 100
    for title, models in sections.items():
        if shown := {key: model for key, model in models.items() if name in (None, key)}:
            console.print(_table(title, shown))
            console.print()


def _table(title: str, models: dict[str, type[Spec]]) -> Table:
    table = Table(
        title=title, title_justify="left", title_style="bold underline", box=None, show_header=False
    )
    table.add_column(overflow="fold", max_width=36)
    table.add_column(overflow="fold")
    for key, model in models.items():
        table.add_row(Text(key, "bold"), Text(introduction(model.__doc__).partition("\n")[0]))
        common: Collection[str] = Strategy.model_fields if issubclass(model, Strategy) else ()
        for parameter, field in model.model_fields.items():
            if parameter not in common:
                setting = f"  {field.alias or parameter}: {_default(field)}"
                table.add_row(Text(setting), Text(field.description or "", "dim"))
    return table


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "(required)"
    default = field.get_default(call_default_factory=True)
    if isinstance(default, Spec) and (hasattr(default, "key") or NoneType in get_args(field.annotation)):
        return getattr(default, "key", "true")
    return default if isinstance(default, str) else json.dumps(to_jsonable_python(default, fallback=repr))
