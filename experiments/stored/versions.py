"""Which code produced a result."""

import hashlib
import platform
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from ... import backtest, datasets, strategies

_PACKAGES = (
    "manybaskets",
    "numpy",
    "pandas",
    "numba",
    "scipy",
    "scikit-learn",
    "skfolio",
    "arch",
    "vectorbt",
    "llvmlite",
    # The solvers. skfolio asks for cvxpy-base, which is cvxpy without them.
    "cvxpy",
    "cvxpy-base",
    "clarabel",
    "scs",
    "highspy",
    "osqp",
    "daqp",
    "piqp",
    "ecos",
    "pyscipopt",
    "mosek",
    "gurobipy",
)


@cache
def package_versions() -> dict[str, str]:
    """Python, and those of the packages that can change a number that are installed."""
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            versions[package] = version(package)
        except PackageNotFoundError:
            continue
    return versions


@cache
def code_digest() -> str:
    """A hash of the source that computes results, and of the versions of what it calls."""
    digest = hashlib.sha256(repr(package_versions()).encode())
    for package in (datasets, strategies, backtest):
        for file in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()
