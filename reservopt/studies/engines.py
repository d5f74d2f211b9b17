"""Where tasks run: on our threads, on a caller's executor, or on a Dask cluster."""

import contextlib
import contextvars
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from reservopt_kernels.compiler.timing import on_compile

from ..core.cancel import cancelled, check_cancelled
from ..core.fields import Count, Name
from ..core.model import Model
from ..errors import InputError, located
from ..swarm.team import usable_cores
from .cluster import Cluster, connect
from .folder import version
from .remote import Raised, perform_remotely
from .task import Task, perform

_SENT_AHEAD = 512
"""The most tasks that an executor holds at once, so that memory does not grow with the study."""


class Engine(Model):
    """The choice of where to run."""

    workers: Annotated[Count, Field(le=1024)] | None = None
    executor: Any = None
    scheduler: Name | None = None

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        given = [name for name in type(self).model_fields if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(f"got {' and '.join(given)}; give one of them")
        if self.executor is not None and (isinstance(self.executor, type) or not hasattr(self.executor, "submit")):
            raise InputError("executor: should be a running concurrent.futures executor or a Dask client")
        return self

    @contextlib.contextmanager
    def open(self) -> Iterator[Any]:
        """An executor. One that belongs to the caller is left running."""
        if self.scheduler is not None:
            with connect(self.scheduler) as cluster:
                yield cluster
        elif self.executor is None:
            with ThreadPoolExecutor(self.workers or usable_cores(), thread_name_prefix="reservopt") as pool:
                yield pool
        elif hasattr(self.executor, "get_executor"):
            with _engine_errors(), located("executor"):
                cluster = Cluster(self.executor)
            yield cluster
        else:
            yield self.executor


def _perform_on_thread(task: Task, stop: threading.Event) -> Any:
    notify = on_compile.get()

    def before_compiling() -> None:
        check_cancelled()
        if notify is not None:
            notify()

    cancelled.set(stop)
    on_compile.set(before_compiling)
    return None if stop.is_set() else perform(task)


@contextlib.contextmanager
def _engine_errors() -> Iterator[None]:
    """Explain the failure of another process or machine."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"the executor or cluster failed ({type(error).__name__}: {str(error)[:300]}); check it, "
            "then run the study again: with an output folder, it resumes"
        ) from error


class _Batch:
    """The tasks that an executor holds."""

    def __init__(self, executor: Any, finished: Callable[[int, Any], None]) -> None:
        self.executor, self.finished = executor, finished
        self.threads = isinstance(executor, ThreadPoolExecutor)
        self.stop, self.version = threading.Event(), version()
        self.running: dict[Future[Any], tuple[int, Task]] = {}
        self.repeated: set[int] = set()
        self.arrived: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

    def _lost(self) -> bool:
        return isinstance(self.executor, Cluster) and self.executor.lost

    def _check_connection(self) -> None:
        if self._lost():
            raise ConnectionError("the connection to the scheduler was lost")

    def submit(self, index: int, task: Task) -> None:
        with _engine_errors():
            self._check_connection()
            if self.threads:
                future = self.executor.submit(contextvars.copy_context().run, _perform_on_thread, task, self.stop)
            else:
                future = self.executor.submit(perform_remotely, task, self.version)
        self.running[future] = index, task
        future.add_done_callback(self.arrived.put)

    def _sent_again(self, future: Future[Any]) -> bool:
        """Dask's executor trips over a result whose worker goes while it is fetched. Such a task gets one more try."""
        tripped = not future.cancelled() and isinstance(future.exception(), TypeError | ValueError)
        if not (isinstance(self.executor, Cluster) and tripped) or self.running[future][0] in self.repeated:
            return False
        index, task = self.running.pop(future)
        self.repeated.add(index)
        self.submit(index, task)
        return True

    def collect(self, leaving: int) -> None:
        """Take what has arrived, and wait until no more than `leaving` tasks are out."""
        while len(self.running) > leaving or not self.arrived.empty():
            try:
                future = self.arrived.get(timeout=0.1)  # On Windows, Ctrl-C does not break an endless wait.
            except queue.Empty:
                with _engine_errors():
                    self._check_connection()
                    if isinstance(self.executor, Cluster):
                        self.executor.check_workers()
                continue
            if self._sent_again(future):
                continue
            with contextlib.nullcontext() if self.threads else _engine_errors():
                if future.cancelled():
                    self._check_connection()
                record = future.result()
            if record is None:
                raise KeyboardInterrupt
            if isinstance(record, Raised):
                raise record.exception()
            self.finished(self.running[future][0], record)
            del self.running[future]

    def abandon(self) -> None:
        """Stop what is out, and keep what was finished."""
        self.stop.set()
        if not self._lost():
            for future in reversed(self.running):
                future.cancel()
        for future in self.running:
            ended = future.done() and not future.cancelled() and not future.exception()
            if ended and isinstance(future.result(), Model):
                self.finished(self.running[future][0], future.result())


def execute(executor: Any, tasks: Iterable[tuple[int, Task]], finished: Callable[[int, Any], None]) -> None:
    """Run numbered tasks, and pass each record to `finished` on this thread as it arrives."""
    batch = _Batch(executor, finished)
    try:
        for index, task in tasks:
            batch.submit(index, task)
            batch.collect(leaving=_SENT_AHEAD - 1)
        batch.collect(leaving=0)
    finally:
        batch.abandon()
