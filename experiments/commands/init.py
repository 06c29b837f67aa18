"""The command `init`."""

import json
from collections.abc import Sequence
from pathlib import Path

from ...datasets.errors import InputError
from ...reports.exports.files import write_text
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
    write_text(schema, json.dumps(experiment_schema(), indent=1))
    write_text(file, (BUNDLED / "starter.yaml").read_text(encoding="utf-8"))
    say(f"Wrote {file}, and {schema} for your editor. Next: manybaskets run {file}")
