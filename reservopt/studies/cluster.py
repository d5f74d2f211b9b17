"""The connection to a Dask scheduler."""

import contextlib
from collections.abc import Iterator
from typing import Any

from ..errors import InputError, import_extra, located
from .folder import version

_PATIENCE_SECONDS = 10.0


def _check_workers(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
    except TimeoutError:
        raise InputError("has no workers; start some with `dask worker ADDRESS`") from None
    fix = f"install reservopt {version()} on the scheduler and on every worker"
    try:
        versions = {"the scheduler": client.run_on_scheduler(version), **client.run(version, on_error="return")}
    except ImportError:
        raise InputError(f"cannot import reservopt; {fix}") from None
    for name, found in versions.items():
        # A worker that cannot be reached is the scheduler's to replace.
        if found != version() and not isinstance(found, OSError):
            raise InputError(f"{name} has {f'version {found}' if isinstance(found, str) else 'no reservopt'}; {fix}")


class Cluster:
    """A Dask client as an executor."""

    def __init__(self, client: Any) -> None:
        self.client, self.submit = client, client.get_executor(pure=False).submit

    @property
    def lost(self) -> bool:
        """Whether the scheduler has gone. Its tasks may then never be heard of again."""
        return bool(self.client.status != "running")


def _client(address: str) -> Any:
    distributed = import_extra("distributed", "dask", "a scheduler")
    try:
        distributed.comm.get_address_host_port(address)  # A client that meets a bad address cannot be closed.
        return distributed.Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
    except OSError:
        raise InputError("does not answer; check the address, and that `dask scheduler` runs there") from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"cannot be used ({error}); write an address such as tcp://HOST:8786") from None


def _close(client: Any) -> None:
    try:
        client.close(timeout=_PATIENCE_SECONDS)
    except Exception:
        # A client that lost its scheduler may fail to close, and would hang trying again at exit.
        client.status = "closed"


@contextlib.contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """The cluster at an address, once its workers are known to be able to run our tasks."""
    with contextlib.ExitStack() as stack:
        with located(f"scheduler {address}"):
            client = _client(address)
            stack.callback(_close, client)
            _check_workers(client)
        yield Cluster(client)
