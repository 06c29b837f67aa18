"""The commands `run`, `compare` and `report`."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...datasets import decode_text
from ...datasets.errors import InputError, unknown_name
from ...reports import check_outputs, print_study
from ..planning.plan import plan_experiment, plan_file
from ..planning.yaml_file import yaml_of
from ..plugins.loading import load_plugin
from ..runner import RunOptions, draw_again, run_plan
from ..stored.ownership import owned_files
from .console import say, watching
from .flags import split_list, with_absolute_paths

BUNDLED = Path(__file__).parents[1] / "bundled"
_SAVED_EXPERIMENT = "experiment.yaml"


def run_options(
    jobs: int | None = None,
    scheduler: str | None = None,
    plugins: Sequence[Path] | None = None,
    no_report: bool = False,
    no_cache: bool = False,
    tearsheets: bool = False,
    export: str | None = None,
) -> RunOptions:
    formats = split_list(export or "")
    if tearsheets and no_report:
        raise InputError("--tearsheets are linked from the report. Drop --no-report.")
    check_outputs(tearsheets=tearsheets, formats=formats)
    loaded = [load_plugin(path) for path in plugins or ()]
    return RunOptions(jobs, scheduler, not no_cache, not no_report, tearsheets, formats, loaded)


def run_file(file: Path | None, example: str | None, out: Path | None, options: RunOptions) -> None:
    if file is not None and example is not None:
        raise InputError("Give a file or --example, not both.")
    if file is None:
        examples = {path.stem: path for path in sorted(BUNDLED.glob("*.yaml"))}
        if (example := example or "comparison") not in examples:
            raise InputError(unknown_name("example", example, examples))
        file = examples[example]
        out = out or _default_folder(example)
    _run(file, out, options)


def run_flags(content: dict[str, Any], out: Path | None, options: RunOptions) -> None:
    saved = {_SAVED_EXPERIMENT: yaml_of(with_absolute_paths(content))}
    _run(content, out, replace(options, extra_files=saved))


def redraw(folder: Path, options: RunOptions) -> None:
    print_study(draw_again(folder, options, say))
    say(f"Report: {folder / 'report.html'}")


def _run(source: Path | dict[str, Any], out: Path | None, options: RunOptions) -> None:
    with watching(options.jobs) as watcher:
        watcher.stage("reading")
        plan = plan_file(source) if isinstance(source, Path) else plan_experiment(source, Path())
        out = out or _default_folder(plan.study.name)
        if (
            isinstance(source, Path)
            and source.resolve().parent == out.resolve()
            and source.name in owned_files(out)
        ):
            # The file that `compare` saved here must outlive the results that it came with.
            text = decode_text(source.read_bytes(), str(source)).replace("\r\n", "\n")
            options = replace(options, extra_files={source.name: text})
        study = run_plan(plan, out, options, watcher)
    print_study(study)
    say(f"Report: {out / 'report.html'}" if options.report else f"Results: {out}")


def _default_folder(name: str) -> Path:
    return Path("results") / (re.sub(r"\W+", "-", name.lower()).strip("-")[:60] or "experiment")
