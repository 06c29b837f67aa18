import os
import subprocess
import sys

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
