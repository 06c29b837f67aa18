"""`manybaskets inspect`: how prices were read, and what is suspect in them."""

from pathlib import Path

from rich.console import Console

from ...datasets import DataSource


def show_inspection(source: DataSource, *, show_all: bool) -> None:
    Console().print(source.load(Path()).prices.describe(), markup=False)
