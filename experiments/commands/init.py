"""The command `init`."""

import json
from collections.abc import Sequence
from pathlib import Path

from ...datasets.errors import InputError
from ..planning.schema import experiment_schema
from ..plugins.loading import load_plugin
from .console import say
from .run import BUNDLED


def write_starter(file: Path, plugins: Sequence[Path]) -> None:
    if file.is_dir():
        file = file / "experiment.yaml"
    if file.exists():
        raise InputError(f"{file} exists already. Give another name, as in: manybaskets init other.yaml")
    for plugin in plugins:
        load_plugin(plugin)
    schema = file.with_name("experiment.schema.json")
    file.parent.mkdir(parents=True, exist_ok=True)
    schema.write_text(json.dumps(experiment_schema(), indent=1), encoding="utf-8")
    file.write_bytes((BUNDLED / "starter.yaml").read_bytes())
    say(f"Wrote {file}, and {schema} for your editor. Next: manybaskets run {file}")
