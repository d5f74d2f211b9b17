"""The cache, tried on a copy of the compile machinery with two tiny kernels."""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import reservopt_kernels

PROGRAM = """
from copied.compiler.timing import on_compile
from copied.caller import answer
on_compile.set(lambda: print("compiling"))
print(answer(1.0))
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "copied"
    shutil.copytree(Path(reservopt_kernels.__file__).with_name("compiler"), folder / "compiler")
    (folder / "callee.py").write_text("from .compiler.jit import inline\n@inline\ndef add(x):\n    return x + 1\n")
    caller = "from .compiler.jit import kernel\nfrom .callee import add\n@kernel\ndef answer(x):\n    return add(x)\n"
    (folder / "caller.py").write_text(caller)
    return folder


def start(package, before=""):
    env = {key: value for key, value in os.environ.items() if not key.endswith("CACHE_DIR")}
    env |= {"HOME": str(package.parent / "home"), "XDG_CACHE_HOME": str(package.parent / "home" / "cache")}
    return subprocess.Popen(
        [sys.executable, "-Bc", before + PROGRAM], cwd=package.parent, env=env, stdout=subprocess.PIPE
    )


def output(process):
    words = process.communicate()[0].decode().split()
    assert process.returncode == 0
    return words


def test_two_cold_starts_an_edit_and_a_damaged_file(package):
    assert [output(process)[-1] for process in [start(package), start(package)]] == ["2.0", "2.0"]
    assert output(start(package)) == ["2.0"]
    (package / "callee.py").write_text((package / "callee.py").read_text().replace("+ 1", "+ 2"))
    assert output(start(package)) == ["compiling", "3.0"]
    (entry,) = package.rglob("*answer*.bin")
    entry.write_bytes(entry.read_bytes()[:-9])
    assert output(start(package)) == ["compiling", "3.0"]


ALLOCATES_AND_RAISES = """
import numpy as np
from .compiler.jit import kernel
@kernel
def ones(count):
    if count < 1:
        raise ValueError("too few", count)
    return np.ones(count)
"""
USES_IT = """
import sys, numba
from copied.compiler.timing import on_compile
from copied.arrays import ones
on_compile.set(lambda: print("compiling"))
print(ones(3).sum())
try:
    ones(0)
except ValueError as error:
    print(*error.args)
print("scipy.linalg" in sys.modules)
print(numba.njit(lambda count: ones(count).sum())(4))
sys.exit()
"""


def test_a_loaded_kernel_allocates_raises_and_serves_compiled_callers(package):
    (package / "arrays.py").write_text(ALLOCATES_AND_RAISES)
    assert output(start(package, USES_IT))[0] == "compiling"
    assert output(start(package, USES_IT)) == ["3.0", "too", "few", "0", "False", "4.0"]


def test_a_read_only_install_and_home(package):
    # A file in the folder's place stops root too.
    (package / "__pycache__").touch()
    assert [output(start(package)) for _ in range(2)] == [["compiling", "2.0"], ["2.0"]]
    shutil.rmtree(package.parent / "home")
    (package.parent / "home").touch()
    assert output(start(package)) == ["compiling", "2.0"]


def test_an_entry_that_is_whole_but_does_not_load_is_compiled_again(package):
    output(start(package))
    (entry,) = package.rglob("*answer*.bin")
    entry.write_bytes(hashlib.sha256(b"no pickle").digest() + b"no pickle")
    assert [output(start(package)) for _ in range(2)] == [["compiling", "2.0"], ["2.0"]]


@pytest.mark.parametrize(
    ("change", "backend"),
    [
        ("numba.__version__ = '0.99.0'", "tuned"),
        ("import numba.misc.appdirs as gone; del gone.user_cache_dir", "plain"),
        ("del numba.core.compiler.CompileResult._rebuild", "plain"),
        (
            "numba.__version__ = '0.99.0'; numba.core.codegen.JITCodeLibrary.__init_subclass__ = classmethod(BREAK)",
            "plain",
        ),
    ],
)
def test_another_numba(package, change, backend):
    # The last case keeps every name, and changes what a subclass's method does.
    change = change.replace("BREAK", "lambda cls: setattr(cls, '_finalize_final_module', lambda self: 1 / 0)")
    before = f"import numba; {change}\nfrom copied.compiler import jit; print(jit.backend.__name__)"
    words = output(start(package, before))
    assert (words[0], words[-1]) == (f"copied.compiler.{backend}", "2.0")
