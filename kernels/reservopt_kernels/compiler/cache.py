"""The on-disk store for compiled kernels.

Numba's own cache watches only the file that defines a function, shares one index between processes, and
fails at import when no folder is writable. This one names each entry by a digest of every kernel source,
the toolchain, the processor and the signature, so an entry is either right or absent.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import shutil
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, config, serialize
from numba.core.runtime import rtsys
from numba.misc.appdirs import user_cache_dir

from .timing import on_compile

NUMBA_IS_TESTED = ".".join(numba.__version__.split(".")[:2]) in ("0.63", "0.66", "0.67", "0.68")

_PACKAGE = Path(__file__).parents[1]
_BESIDE_PACKAGE = _PACKAGE / "__pycache__" / "compiled"


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


# Read at import, so that it describes the code in memory even if the files are upgraded under a running process.
_SOURCES = _digest(*(path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py"))))


@functools.cache
def folders() -> tuple[Path, ...]:
    """Where compiled code is looked for. It is written to the first folder that accepts it."""
    chosen = os.environ.get("RESERVOPT_CACHE_DIR")
    if chosen:
        return (Path(chosen) / _SOURCES,)
    if config.CACHE_DIR:
        return (Path(config.CACHE_DIR) / "reservopt" / _SOURCES,)
    return _BESIDE_PACKAGE / _SOURCES, Path(user_cache_dir("reservopt", appauthor=False)) / _SOURCES


def _write(path: Path, payload: bytes) -> None:
    if path.parent.parent == _BESIDE_PACKAGE and not path.parent.exists():
        # Only this installation uses that folder, so what other sources left there is dead.
        for stale in _BESIDE_PACKAGE.glob("*"):
            if stale != path.parent:
                shutil.rmtree(stale, ignore_errors=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        draft.write_bytes(hashlib.sha256(payload).digest() + payload)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _read(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, payload = content[:32], content[32:]
    return payload if hashlib.sha256(payload).digest() == checksum else None


def _prepare_to_load(target_context: Any) -> None:
    """Give LLVM the symbols that machine code refers to. One that is missing would abort the process.

    `refresh` does so, but also imports all that Numba can compile, `scipy.linalg` included, which takes longer than
    the rest of a command. Loading needs only the runtime that allocates arrays, and a compile refreshes for itself.
    """
    if NUMBA_IS_TESTED:
        rtsys.initialize(target_context)
    else:
        target_context.refresh()


class KernelCache(caching.NullCache):
    """One file for each compiled signature of a function."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}".removeprefix("reservopt_kernels.")

    def _paths(self, signature: Any, codegen: Any) -> list[Path]:
        toolchain = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
        options = (config.BOUNDSCHECK, int(config.OPT), config.LOOP_VECTORIZE, config.DEBUGINFO_DEFAULT)
        key = _digest(toolchain, options, codegen.magic_tuple(), [str(kind) for kind in signature])
        return [folder / f"{self._name}-{key}.bin" for folder in folders()]

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        for path in self._paths(sig, target_context.codegen()):
            payload = _read(path)
            if payload is not None:
                # Whatever keeps an entry from loading, compiling it again is right, and replaces it.
                with contextlib.suppress(Exception):
                    _prepare_to_load(target_context)
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        if (notify := on_compile.get()) is not None:
            notify()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            if data.library.has_dynamic_globals:
                return
            payload = serialize.dumps(data._reduce())
        except Exception:
            return  # The kernel works all the same; only the next process has to compile it too.
        for path in self._paths(data.signature.args, data.codegen):
            with contextlib.suppress(OSError):
                _write(path, payload)
                return
