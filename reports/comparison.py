"""The comparison page."""

from pathlib import Path

from .study import Study


def write_report(study: Study, folder: Path, *, tearsheets: bool = False) -> None:
    (folder / "report.html").write_text(study.tables["summary"].to_html(escape=True), encoding="utf-8")
