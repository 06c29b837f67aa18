import os
import subprocess
import sys

import numba
import pytest

from manybaskets.strategies.compiled import kernel

HEAD = "from manybaskets.strategies.compiled import kernel\n"


def run(folder, code, **environment):
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"} | environment
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_changed_callee_in_another_file_is_noticed(tmp_path):
    (tmp_path / "caller.py").write_text(
        HEAD + "from callee import inner\n@kernel\ndef outer():\n    return inner()\n"
    )
    for value in ("1", "2"):
        (tmp_path / "callee.py").write_text(HEAD + f"@kernel\ndef inner():\n    return {value}\n")
        assert run(tmp_path, "import caller; print(caller.outer())") == value


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "lone.py").write_text(HEAD + "@kernel\ndef seven():\n    return 7\n")
    # A file in the folder's place blocks even a superuser.
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    assert run(tmp_path, "import lone; print(lone.seven())", **nowhere) == "7"


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Each call gives the kernel as a new process would find it: with nothing but the files."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def fresh():
        def double(number):
            return 2 * number

        return kernel(double)

    return fresh


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_damaged_file_costs_one_compilation(fresh_kernel, tmp_path, suffix, kept):
    fresh_kernel()(1)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    os.truncate(file, int(kept * file.stat().st_size))
    for loads in (0, 1):
        double = fresh_kernel()
        assert double(21) == 42
        assert double.stats.cache_hits.total() == loads


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize("room", [0, 2000])  # for nothing, or for the index alone
def test_a_full_disk_costs_one_compilation(fresh_kernel, tmp_path, room):
    import resource

    double = fresh_kernel()
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, before[1]))
    try:
        answer = double(21)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert answer == 42
    assert not list(tmp_path.rglob("*.nbc"))
    assert fresh_kernel()(4) == 8
    assert list(tmp_path.rglob("*.nbc"))


def test_a_cold_and_a_warm_cache_round_alike(tmp_path):
    code = (
        "import numpy as np; from manybaskets.strategies import Hvass, Window;"
        "rng = np.random.default_rng(0);"
        "windows = [Window(rng.normal(0, 0.01, (60, count))) for count in range(5, 60)];"
        "print([Hvass().decide(window).tolist() for window in windows])"
    )
    cold, warm = (run(tmp_path, code, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert cold == warm
