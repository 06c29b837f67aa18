"""Results in; tables, figures and pages out."""

from .exports.documents import export_tables
from .exports.outputs import check_outputs
from .pages.reproduction_pages import write_reproductions
from .study import Study
from .terminal import print_study
from .writing import write_report

__all__ = ["Study", "check_outputs", "export_tables", "print_study", "write_report", "write_reproductions"]
