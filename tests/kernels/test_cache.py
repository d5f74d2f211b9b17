"""The cache, tried on a copy of the compile machinery with two tiny kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import reservopt_kernels

PROGRAM = """
from copied.jit import on_compile
from copied.caller import answer
on_compile.set(lambda: print("compiling"))
print(answer(1.0))
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "copied"
    folder.mkdir()
    for name in ("jit.py", "cache.py", "linking.py"):
        shutil.copy(Path(reservopt_kernels.__file__).with_name(name), folder)
    (folder / "callee.py").write_text("from .jit import inline\n@inline\ndef add(x):\n    return x + 1\n")
    caller = "from .jit import kernel\nfrom .callee import add\n@kernel\ndef answer(x):\n    return add(x)\n"
    (folder / "caller.py").write_text(caller)
    return folder


def start(package):
    env = {key: value for key, value in os.environ.items() if not key.endswith("CACHE_DIR")}
    env |= {"HOME": str(package.parent / "home"), "XDG_CACHE_HOME": str(package.parent / "home" / "cache")}
    return subprocess.Popen([sys.executable, "-Bc", PROGRAM], cwd=package.parent, env=env, stdout=subprocess.PIPE)


def output(process):
    words = process.communicate()[0].decode().split()
    assert process.returncode == 0
    return words


def test_two_cold_starts_an_edit_and_a_damaged_file(package):
    assert [output(process)[-1] for process in [start(package), start(package)]] == ["2.0", "2.0"]
    assert output(start(package)) == ["2.0"]
    (package / "callee.py").write_text((package / "callee.py").read_text().replace("+ 1", "+ 2"))
    assert output(start(package)) == ["compiling", "3.0"]
    (entry,) = package.rglob("*.bin")
    entry.write_bytes(entry.read_bytes()[:-9])
    assert output(start(package)) == ["compiling", "3.0"]


def test_a_read_only_install_and_home(package):
    # A file in the folder's place stops root too.
    (package / "__pycache__").touch()
    assert [output(start(package)) for _ in range(2)] == [["compiling", "2.0"], ["2.0"]]
    shutil.rmtree(package.parent / "home")
    (package.parent / "home").touch()
    assert output(start(package)) == ["compiling", "2.0"]
