"""Runs every benchmark, each in a process of its own. Pass --quick to see only that they work."""

import platform
import subprocess
import sys
import time
from pathlib import Path

BENCHMARKS = (
    "peers",
    "scaling",
    "startup",
    "loading",
    "pipeline",
    "selection",
    "limits",
    "hrp_search",
    "kurtosis",
)


def main():
    print(f"Python {platform.python_version()} on {platform.platform()}")
    failed = []
    for name in BENCHMARKS:
        print(f"\n== {name}", flush=True)
        started = time.perf_counter()
        if subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py"), *sys.argv[1:]]).returncode:
            failed.append(name)
        print(f"({name} took {time.perf_counter() - started:.0f} s)", flush=True)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
