"""The files of a results folder."""

import json
import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ...datasets.errors import InputError
from ...reports.exports.csv_export import write_csv
from ...reports.exports.files import naming, write_text
from ...reports.study import DatasetFacts, Study
from ...reports.tabulation.long_tables import BY_DATE, to_arrow
from .folder import Notify, settle
from .ownership import refuse_overwriting, users_obstacles

FORMAT_VERSION = 1
MANIFEST = "manifest.json"

_AT_THE_TOP = ("returns", "weights")
_ALWAYS_AS_CSV = ("summary", "ranks")


def _table_path(name: str) -> str:
    return f"{name}.parquet" if name in _AT_THE_TOP else f"tables/{name}.parquet"


def refuse_clashes(folder: Path) -> None:
    """Raise if something of the user's stands where every run writes."""
    tables = map(
        _table_path, (*BY_DATE, *_ALWAYS_AS_CSV, "events", "findings", "notes", "drawdowns", "contributions")
    )
    refuse_overwriting(folder, [MANIFEST, *(f"{name}.csv" for name in _ALWAYS_AS_CSV), *tables])


def drop_clashing_copies(staged: Path, folder: Path, notify: Notify) -> None:
    """A user's factors.csv or notes.csv may be an input, so it stays, and the table goes without its CSV copy."""
    for name in users_obstacles(folder, sorted(path.name for path in staged.glob("*.csv"))):
        (staged / name).unlink()
        table = folder / _table_path(Path(name).stem)
        notify(f"{folder / name} is yours, so it is left as it is. The results of that name are in {table}.")


class ResultsWriter:
    """Parquet files hold every table exactly. The small ones also get a CSV copy, for people."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._streams: dict[str, pq.ParquetWriter] = {}
        self._parts: dict[str, list[pd.DataFrame]] = {}
        self._open = ExitStack()
        with naming(folder):
            (folder / "tables").mkdir()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with naming(self._folder):
            self._open.close()

    def add(self, name: str, rows: pd.DataFrame) -> None:
        """Append rows to a table. Those of a table by date belong to one cell, and are written at once."""
        if name not in BY_DATE:
            self._parts.setdefault(name, []).append(rows)
            return
        table = to_arrow(rows)
        path = self._folder / _table_path(name)
        with naming(path):
            if name not in self._streams:
                self._streams[name] = self._open.enter_context(_writer(path, table.schema))
            self._streams[name].write_table(table)

    def finish(self, study: Study, provenance: Mapping[str, Any]) -> None:
        """Write the gathered tables and the manifest. The tables of `study` are not used."""
        for name, parts in self._parts.items():
            rows = pd.concat(parts, ignore_index=True)
            table = to_arrow(rows)
            path = self._folder / _table_path(name)
            with naming(path), _writer(path, table.schema) as stream:
                stream.write_table(table)
            if len(rows):
                write_csv(rows, self._folder / f"{name}.csv")
        manifest = {
            "format_version": FORMAT_VERSION,
            **{key: value for key, value in asdict(study).items() if key != "tables"},
            "tables": [*self._parts, *self._streams],
            **provenance,
        }
        write_text(self._folder / MANIFEST, json.dumps(manifest, indent=2, ensure_ascii=False))


def load_results(folder: str | Path) -> Study:
    """Open a results folder. With a grid, the tables by date hold the main cell; the files hold all.

    Parameters
    ----------
    folder : str or Path
        What `run`, `compare`, `run_experiment` or `save_results` wrote.

    Examples
    --------
    >>> from manybaskets.datasets import load_sample
    >>> prices = load_sample().loc["2021":]
    >>> from manybaskets.experiments import run_experiment
    >>> _ = run_experiment({"datasets": {"mine": prices}, "strategies": ["mca"]}, "kept", cache=False)
    >>> load_results("kept").strategies
    ('mca',)
    """
    folder = Path(folder)
    settle(folder, warnings.warn)
    return read_study(folder)


def read_study(folder: Path) -> Study:
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        if (found := manifest["format_version"]) != FORMAT_VERSION:
            raise InputError(
                f"{folder} has format version {found}, and this manybaskets reads {FORMAT_VERSION}. Upgrade it."
            )
        return Study(
            name=manifest["name"],
            strategies=tuple(manifest["strategies"]),
            datasets={name: DatasetFacts(**facts) for name, facts in manifest["datasets"].items()},
            tables={name: _read_table(folder, name, manifest["main_cell"]) for name in manifest["tables"]},
            benchmarks=manifest.get("benchmarks", {}),
            **{key: manifest[key] for key in ("grid", "main_cell", "benchmark", "level", "seed")},
        )
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError) as error:
        raise InputError(
            f"{folder} has no {MANIFEST}. Give the folder that 'run' or 'compare' wrote."
        ) from error
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{folder / MANIFEST} is damaged ({error!r}). Run the experiment again.") from error


def _read_table(folder: Path, name: str, main_cell: Mapping[str, Any]) -> pd.DataFrame:
    path = folder / _table_path(name)
    try:
        with pq.ParquetFile(path) as file:
            groups = list(range(file.num_row_groups))
            if name in BY_DATE and main_cell:
                labels = (
                    file.read_row_group(group, list(main_cell)).slice(0, 1).to_pylist() for group in groups
                )
                groups = [group for group, first in zip(groups, labels, strict=True) if first == [main_cell]]
            rows = file.read_row_groups(groups).to_pandas()
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path} is missing or damaged. Run the experiment again.") from error
    return rows.drop(columns=list(main_cell)) if name in BY_DATE else rows


def _writer(path: Path, schema: pa.Schema) -> pq.ParquetWriter:
    # Returns and weights never repeat, so a dictionary of them only costs time.
    repeating: Any = [field.name for field in schema if not pa.types.is_floating(field.type)]
    return pq.ParquetWriter(path, schema, use_dictionary=repeating)
