# ruff: noqa: RUF001
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from manybaskets.reports import export_tables
from manybaskets.reports.exhibits import Column, Table, heat_map
from manybaskets.reports.exports.latex import latex_of
from manybaskets.reports.exports.latex_text import escape, width_of

needs_pdflatex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
NAMES = [
    "1/σ",
    "日本株式 ファンド",
    "🚀 moon",
    "Société Ąð «Ж» ř€",
    "W" * 90,
    "m " * 40,
    r"\input{x} %#",
    "[1]*",
    "a--b\"`''",
]


def compiled(folder, body, points=10):
    (folder / "main.tex").write_text(
        rf"\documentclass[{points}pt]{{article}}\begin{{document}}{body}\end{{document}}", encoding="utf-8"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "main.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=120, check=False)
    log = (folder / "main.log").read_text("utf-8", errors="replace")
    assert done.returncode == 0, log[-1500:]
    return log


def complaints(log):
    return re.findall(r"Overfull.*|Float too large.*|Missing character.*", log)


def numbers(rows, columns):
    values = np.arange(len(rows) * len(columns)).reshape(len(rows), -1) + 10_000
    return heat_map(
        "Numbers", "", pd.DataFrame(values, pd.Index(rows, name="strategy"), columns), ".0f", "high"
    )


@needs_pdflatex
def test_a_whole_study_fits_a_plain_article(full_study, tmp_path):
    export_tables(full_study[0], tmp_path, ["tex"])
    assert complaints(compiled(tmp_path, r"\input{tables}")) == []


@needs_pdflatex
@pytest.mark.parametrize("points", [10, 11, 12])
def test_any_names_and_any_number_of_tables_fit(tmp_path, points):
    rows = pd.DataFrame({"name": NAMES, "value": -np.arange(len(NAMES)) * 1e6})
    columns = [
        Column("name", "Name"),
        Column("name", "Again"),
        *(Column("value", name, ",.1f", "low") for name in NAMES),
    ]
    tables = [
        *(Table(name, name * 3, rows, columns) for name in NAMES),
        Table("A long note", "word " * 1500, rows[:0], columns),
        numbers([f"asset {row}" for row in range(130)], [f"d{column}" for column in range(20)]),
        *[numbers(["a"], ["b"])] * 150,
    ]
    assert complaints(compiled(tmp_path, latex_of(tables), points)) == []


@needs_pdflatex
def test_no_character_is_wider_than_its_bound(tmp_path):
    characters = [*map(chr, [*range(33, 127), *range(161, 0x180), *range(0x391, 0x3CA)]), *"€…—≤≥≈−→∞🚀"]
    measures = "\n".join(rf"\sbox0{{{escape(each)}}}\typeout{{width=\the\wd0}}" for each in characters)
    log = compiled(tmp_path, r"\providecommand{\unicodechar}[2]{[U+#1]}" + measures)
    widths = zip(characters, re.findall(r"width=([\d.]+)pt", log), strict=True)
    assert [(each, points) for each, points in widths if float(points) > 10.01 * width_of(each)] == []


@needs_pdflatex
def test_a_table_that_is_too_wide_would_be_noticed(tmp_path):
    assert complaints(compiled(tmp_path, rf"\begin{{tabular}}{{l}}{'W' * 90}\end{{tabular}}"))


def test_a_split_table_keeps_every_number_beside_its_row_and_under_its_column():
    table = numbers([f"r{row}" for row in range(100)], [f"c{column}" for column in range(30)])
    found = []
    for panel in re.findall(r"\\hline\n(.*?)\\end\{tabular\}", latex_of([table]), flags=re.S):
        heading, *rows = (
            line.removesuffix(r" \\").split(" & ") for line in panel.splitlines() if "&" in line
        )
        for name, *values in rows:
            found += [(name, *pair) for pair in zip(heading[1:], values, strict=True)]
    expected = [(f"r{n // 30}", f"c{n % 30}", str(10_000 + n)) for n in range(3000)]
    assert sorted(found) == sorted(expected)


def test_names_stay_readable():
    assert escape("1/σ e\u0301 日 a--b") == r"1/$\sigma$ \'{e} \unicodechar{65E5}{日} a-{}-b"
