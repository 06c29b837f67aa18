"""Prints the path of the newest Python that runs here, from the PATH and from pyenv."""

import os
import re
import subprocess
import sys
from pathlib import Path


def version_of(python: Path) -> tuple[int, ...]:
    """Empty if it does not start, as with a pyenv shim of a version that is not selected."""
    answer = subprocess.run([python, "--version"], capture_output=True, text=True)
    found = re.fullmatch(r"Python (\d+)\.(\d+)\.(\d+)\s*", answer.stdout)
    return tuple(map(int, found.groups())) if found else ()


pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
pythons = [
    path
    for folder in folders
    for path in folder.glob("python3.*")
    if re.fullmatch(r"python3\.\d+", path.name) and os.access(path, os.X_OK)
]
print(max([Path(sys.executable), *pythons], key=version_of))
