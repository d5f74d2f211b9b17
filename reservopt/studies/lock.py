"""One study at a time in a folder. The system frees the lock when its process dies, however it dies."""

import contextlib
import errno
import os
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from ..core.files import writing
from ..errors import InputError

# Record locks are not inherited by a forked pool, which may outlive a killed study. They do not tell the threads of
# one process apart, so those are checked here.
_held: set[Path] = set()
_changing = threading.Lock()


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error means a file system without locks; the run files still carry the study's mark.
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create a folder if need be, and hold it."""
    busy = InputError(f"{folder}: another study is running in this folder; wait for it, or name another folder")
    key = folder.resolve()
    with contextlib.ExitStack() as stack:
        with _changing:
            if key in _held:
                raise busy
            _held.add(key)
            stack.callback(_held.discard, key)
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(folder / ".lock", os.O_RDWR | os.O_CREAT, 0o666)
        stack.callback(os.close, descriptor)
        if not _try_lock(descriptor):
            raise busy
        yield
