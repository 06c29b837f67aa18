"""Whole processes, beside the imports that any such tool must pay for."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from timing import by_turns, parse_options, report, seconds

COMMAND = str(Path(sys.executable).with_name("manybaskets"))
SIX = "mca,mca2,min_var,max_div,inverse_vol,equal_weight"


def process(*arguments, **environment):
    # Warm includes Python's bytecode, which an installed package has and a checkout writes on first use.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    return partial(subprocess.run, arguments, check=True, capture_output=True, env=environment)


def main():
    options = parse_options(__doc__)
    warm = partial(by_turns, repeats=1 if options.quick else 11 if options.whole else 5)
    help_, pandas = warm(process(COMMAND, "--help"), process(sys.executable, "-c", "import pandas"))
    report(
        "--help against importing pandas",
        help_ / pandas,
        at_most=1,
        detail=f"{help_:.2f} s and {pandas:.2f} s",
    )
    with tempfile.TemporaryDirectory() as scratch:
        uncached = ("--no-cache", "--out", f"{scratch}/out")
        commands: dict[str, tuple[str, ...]] = {"run": (COMMAND, "run", *uncached)}
        if (file := options.data / "etf8.csv.gz").exists():
            commands["compare"] = (COMMAND, "compare", str(file), "--strategies", SIX, *uncached)
            compare, imports = warm(
                process(*commands["compare"]), process(sys.executable, "-c", "import pandas, numba")
            )
            detail = f"{compare:.2f} s and {imports:.2f} s"
            report(
                "compare on etf8 against importing pandas and numba",
                compare / imports,
                at_most=3,
                detail=detail,
            )
        else:
            print(f"Skipped compare: {file} is not there.")
        for name, arguments in {} if options.quick else commands.items():
            once = process(*arguments, NUMBA_CACHE_DIR=f"{scratch}/kernels-{name}")
            print(f"{name}: {seconds(once):.1f} s cold, with compiling, and {seconds(once):.1f} s warm")


if __name__ == "__main__":
    main()
