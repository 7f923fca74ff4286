import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numba
import pytest

import screendoe
from screendoe.runtime import compiler, kernel_cache, progress

CALLER = """from screendoe.callee import constant
from screendoe.runtime.compiler import kernel
@kernel
def answer(): return constant()
"""
CALLEE = """from screendoe.runtime.compiler import helper
@helper
def constant(): return {}
"""
PROGRAM = """from screendoe.api.result import public
from screendoe.caller import answer
print(public(answer)(), sum(answer.dispatcher.stats.cache_hits.values()))
"""


@pytest.fixture
def run_copy(tmp_path):
    """Runs a kernel, in a new process, in a copy of the package that calls into another file."""
    package = shutil.copytree(Path(screendoe.__file__).parent, tmp_path / "screendoe")
    (package / "caller.py").write_text(CALLER)

    def run(constant, cache):
        (package / "callee.py").write_text(CALLEE.format(constant))
        environment = os.environ | {"SCREENDOE_CACHE": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
        done = subprocess.run(
            [sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        assert not list(package.rglob("*.nb?")), "nothing may be written into the install"
        return done.stdout.split(), done.stderr

    return run


def test_the_cache_serves_a_new_process_and_notices_a_changed_callee(run_copy, tmp_path):
    first, second, third = (run_copy(constant, tmp_path / "cache") for constant in (1, 1, 2))
    assert first[0] == ["1", "0"] and "Compiling" in first[1]
    assert second == (["1", "1"], "")
    assert third[0] == ["2", "0"]


def test_kernels_run_without_a_writable_cache(run_copy, tmp_path):
    (tmp_path / "file").touch()
    printed, said = run_copy(1, tmp_path / "file" / "cache")
    assert printed == ["1", "0"] and "SCREENDOE_CACHE" in said


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_rebuilt_or_bypassed(pattern, run_copy, tmp_path):
    run_copy(1, cache := tmp_path / "cache")
    (file,) = cache.rglob(f"caller{pattern}")
    file.write_bytes(file.read_bytes()[:40])
    assert run_copy(1, cache)[0] == ["1", "0"]
    is_quick = compiler.chosen_compiler().name == "quick"  # Only that one can mend its cache.
    assert run_copy(1, cache)[0] == ["1", "1" if is_quick else "0"]
    file.unlink()
    file.mkdir()  # which not even an administrator can write to
    printed, said = run_copy(1, cache)
    assert printed == ["1", "0"] and ("SCREENDOE_CACHE" in said or not is_quick)


def test_progress_names_each_kernel_as_it_compiles(monkeypatch):
    def quick_answer():
        return 1

    compiler.chosen_compiler()
    quick_answer.__module__, heard = "screendoe.errors", []
    monkeypatch.setattr(kernel_cache, "cache_folder", lambda: None)
    with progress.listening(SimpleNamespace(advance=lambda task, _: heard.append(task), notice=str)):
        assert compiler.kernel(quick_answer)() == 1
    assert heard == ["Compiling: quick answer,"]


def test_a_users_own_function_without_a_module_still_compiles():
    made = {}
    exec("def double(x): return 2 * x", made)
    assert made["double"].__module__ is None and numba.njit(made["double"])(4) == 8


CHANGES = {
    "was not tested": "numba.__version__ = '0.99.0'; del numba.core.codegen.JITCodeLibrary",
    "ImportError": "import numba.core.ccallback; del numba.core.caching.FunctionCache",
    "failed with": "import screendoe.runtime.quick_compiler as quick; quick.Flags = None",
}
CHANGED = """import llvmlite.binding, numba, numba.core.caching, numba.core.codegen
{}
import numpy as np
from screendoe.runtime.compiler import chosen_compiler, kernel
from screendoe.runtime.vectors import dot
x = np.ones((1, 8))
print(kernel(lambda rows: dot(rows, 0, rows, 0))(x), *chosen_compiler()[1:])
"""


@pytest.mark.parametrize("reason", CHANGES)
def test_kernels_survive_a_numba_that_has_changed(reason, tmp_path):
    (tmp_path / "changed.py").write_text(CHANGED.format(CHANGES[reason]))
    environment = os.environ | {"SCREENDOE_CACHE": str(tmp_path), "SCREENDOE_COMPILER": ""}
    done = subprocess.run([sys.executable, tmp_path / "changed.py"], env=environment, capture_output=True, text=True)
    assert done.stdout.startswith("8.0 public"), done.stderr
    assert reason in done.stdout or compiler.chosen_compiler().name == "public"


def test_a_misspelt_compiler_is_refused(monkeypatch):
    monkeypatch.setenv("SCREENDOE_COMPILER", "fallback")
    with pytest.raises(screendoe.InputError, match="Set it to public"):
        compiler.chosen_compiler.__wrapped__()
