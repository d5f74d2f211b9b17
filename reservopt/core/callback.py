"""Python code as a C function, for a compiled loop to call."""

import ctypes
from collections.abc import Callable, Generator


def _serve(work: Callable[[int], None], raised: list[BaseException]) -> Generator[int, int, None]:
    """Do the work for each number that is sent.

    As a generator it is already inside its `try` when Ctrl-C, held back while compiled code ran, arrives.
    """
    done = 1
    while True:
        try:
            while True:
                work((yield done))
                done = 1
        except GeneratorExit:
            raise
        except BaseException as error:
            raised.append(error)
            done = 0


class Callback:
    """`work` as a C function of one integer, which returns 1, or 0 if it raised. One thread at a time may call it."""

    def __init__(self, work: Callable[[int], None]) -> None:
        self._raised: list[BaseException] = []
        server = _serve(work, self._raised)
        next(server)
        # The caller cleans up the stack, so a function may leave any later arguments unread.
        self._function = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(server.send)
        self.address = ctypes.cast(self._function, ctypes.c_void_p).value or 0
        """Valid for as long as this object is kept."""

    def take_error(self) -> BaseException | None:
        """What the work has raised, which is then forgotten."""
        error = self._raised[0] if self._raised else None
        self._raised.clear()
        return error
