"""The report, tear sheets and exports of stored results. One that fails costs no other, and no result."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from ...datasets.errors import InputError
from ...reports import Study, export_tables, write_report
from ...reports.exports.files import WriteError, naming
from .folder import Notify, staging
from .ownership import refuse_overwriting

_REPORT = "report.html"


@dataclass(frozen=True)
class Pages:
    """Those that are asked for."""

    report: bool
    tearsheets: bool
    export: Collection[str]

    def refuse_clashes(self, folder: Path) -> None:
        refuse_overwriting(folder, self._names(folder))

    def add(self, study: Study, folder: Path, notify: Notify) -> None:
        """Write all that can be written into a locked folder, and then raise for the rest."""
        if not (self.report or self.export):
            return
        with staging(folder, notify, keep_others=True) as staged:
            failures = self._write(study, staged)
        _raise_failures(failures, folder)

    def _write(self, study: Study, staged: Path) -> dict[str, Exception]:
        """Returns the error of each that failed, by its name."""
        errors: dict[str, Exception | None] = {}
        if self.report and self.tearsheets:
            errors["tearsheets"] = _attempt(partial(write_report, study, tearsheets=True), staged)
        if self.report and not (staged / _REPORT).exists():
            errors[_REPORT] = _attempt(partial(write_report, study), staged)
        for suffix in dict.fromkeys(self.export):
            errors[f"tables.{suffix}"] = _attempt(partial(export_tables, study, formats=[suffix]), staged)
        return {name: error for name, error in errors.items() if error is not None}

    def _names(self, folder: Path) -> Iterator[str]:
        if self.report:
            yield _REPORT
        if self.tearsheets:
            yield "tearsheets/1-1.html"
            yield from (f"tearsheets/{path.name}" for path in folder.glob("tearsheets/[0-9]*-[0-9]*.html"))
        yield from (f"tables.{suffix}" for suffix in self.export)


def _raise_failures(failures: dict[str, Exception], folder: Path) -> None:
    if failures:
        reasons = [f"Cannot write {folder / name}: {_reason(error)}." for name, error in failures.items()]
        raise InputError(
            f"{' '.join(reasons)} The results are saved. To try again without a new run: manybaskets report {folder}"
        ) from next(iter(failures.values()))


def _attempt(write: Callable[[Path], None], staged: Path) -> Exception | None:
    """It writes in a folder of its own, so that a failure leaves no part behind."""
    try:
        with naming(staged), TemporaryDirectory(dir=staged) as draft:
            write(Path(draft))
            for path in list(Path(draft).iterdir()):
                path.rename(staged / path.name)
    except Exception as error:  # other libraries draw the pages, and may raise anything
        return error
    return None


def _reason(error: Exception) -> str:
    return (
        str(error.strerror)
        if isinstance(error, WriteError)
        else f"{type(error).__name__}: {error}".rstrip(". :")
    )
