"""A study while it runs: its seed, its finished runs, its folder and its progress bar."""

import contextlib
import os
import secrets
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

from ..core.files import as_path, csv_text, write_folder
from ..core.model import Model
from ..errors import InputError
from ..kinds import AnyCase
from .engines import Engine, execute
from .folder import STUDY, Folder, digest, open_folder, version
from .records import Runs
from .releases import miscounted
from .study import Study
from .task import Task, perform

Out: TypeAlias = str | os.PathLike[str] | None

_BAR_DELAY_SECONDS = 0.5


@contextlib.contextmanager
def _progress(shown: bool, total: int, done: int) -> Iterator[Callable[[], Any]]:
    if not (shown and sys.stderr is not None and sys.stderr.isatty()):
        yield lambda: None
        return
    from tqdm import tqdm

    with tqdm(total=total, initial=done, unit="run", leave=False, delay=_BAR_DELAY_SECONDS, smoothing=0.05) as bar:
        yield bar.update


class Session:
    """Runs what a study has not yet finished. Runs are numbered from 1."""

    def __init__(self, case: AnyCase, seed: int | None, executor: Any, folder: Folder | None) -> None:
        self.case, self.seed, self.executor, self.folder = case, seed, executor, folder
        self.records: dict[int, Any] = {}
        self.planned = self.resumed = 0
        self.interrupted = False
        self.warnings: list[str] = []

    def seed_of(self, repeat: int) -> int | None:
        """The seed of a repeat or scenario, counted from 0."""
        return None if self.seed is None else self.seed + repeat

    def _keep(self, index: int, record: Model) -> None:
        if self.folder is not None:
            self.folder.save(index, record)
        self.records[index] = record

    def resume(
        self,
        planned: int,
        kind: type[Model],
        check: Callable[[Any], None],
        most: int | None = None,
        reference: type[Model] | None = None,
    ) -> None:
        """Read the runs that the folder holds. `check` refuses one that does not fit the study.

        `most` is how many there can be, if that is more than are `planned`. Run number 0 may be of a `reference` kind.
        """
        self.planned = planned
        if self.folder is not None:
            kinds = [reference or kind, *[kind] * (most or planned)]
            found = ((index, self.folder.load(index, own, check)) for index, own in enumerate(kinds))
            self.records = {index: record for index, record in found if record is not None}
            self.resumed = len(self.records.keys() - {0})
            self._check_release(self.folder)

    def _check_release(self, folder: Folder) -> None:
        """An earlier release's runs are kept, with a warning. None is added if its figures mean something else."""
        began = folder.plan["version"]
        if began == version():
            return
        fault = miscounted(began, self.case, folder.plan["kind"])
        if fault and self.resumed < self.planned:
            raise InputError(f"{folder.path}: was begun by version {began}, which {fault}; name another folder")
        fault = fault or "may give other or worse results than this one"
        self.warnings.append(
            f"{folder.path}: was begun by version {began}, which {fault}; a new folder repeats its runs"
        )

    def reference(self, task: Task, replaces: Callable[[Any], bool] | None = None) -> Any:
        """Run number 0, which the others are measured against, on this thread. None if it was interrupted.

        If there is one already, the task is performed only given `replaces`, which says whether its record is better.
        """
        if replaces is not None or 0 not in self.records:
            if (record := perform(task)) is None:
                self.interrupted = True
            elif replaces is None or replaces(record):
                self._keep(0, record)
        return self.records.get(0)

    @contextlib.contextmanager
    def performing(self, progress: bool) -> Iterator[Callable[[Iterable[tuple[int, Task]]], None]]:
        """A function that performs numbered tasks and keeps their records. Ctrl-C ends the block, and is noted."""
        try:
            with _progress(progress, self.planned, min(self.resumed, self.planned)) as advance:

                def finished(first: int, done: Model) -> None:
                    for index, record in (done.by_number if isinstance(done, Runs) else {first: done}).items():
                        self._keep(index, record)
                        advance()

                yield lambda tasks: execute(self.executor, tasks, finished)
        except KeyboardInterrupt:
            self.interrupted = True

    def run(self, make_task: Callable[[list[int]], Task], progress: bool, together: int = 1) -> list[Any]:
        """The finished runs, in their order. `make_task` gets the numbers of up to `together` of them."""
        numbers = range(1, self.planned + 1)
        missing = [] if self.interrupted else [index for index in numbers if index not in self.records]
        groups = (missing[first : first + together] for first in range(0, len(missing), together))
        with self.performing(progress) as perform_all:
            perform_all((group[0], make_task(group)) for group in groups)
        return [self.records[index] for index in numbers if index in self.records]

    def fields(self) -> dict[str, Any]:
        """What every kind of study reports."""
        objective = self.case.scoring
        return {
            "case": self.case.name,
            "objective_name": self.case.objective_name,
            "sense": objective.sense,
            "unit": objective.unit,
            "seed": self.seed,
            "planned": self.planned,
            "resumed": self.resumed,
            "interrupted": self.interrupted,
            "about": self.case.about,
        }

    def finish(self, study: Study) -> None:
        """Write the JSON and the tables of a study that ran to its end."""
        if self.folder is not None and not study.interrupted:
            tables = [(f"{name}.csv", csv_text(columns)) for name, columns in study.tables().items()]
            write_folder(self.folder.path, [*tables, (STUDY, study.to_json() + "\n")])


@contextlib.contextmanager
def open_session(
    case: AnyCase, plan: dict[str, Any], engine: Engine, out: Out, *, seed: int | None, random: bool
) -> Iterator[Session]:
    """Start the engine and open the folder. `plan` holds whatever else decides the results."""
    drawn = random and seed is None
    seed = secrets.randbits(32) if drawn else seed if random else None
    with contextlib.ExitStack() as stack:
        executor, folder = stack.enter_context(engine.open()), None
        if out is not None:
            content = digest(case.model_dump(mode="json", exclude={"description"}))
            plan = {"kind": plan["kind"], "case": case.name, "case_sha256": content, **plan, "seed": seed}
            folder = stack.enter_context(open_folder(as_path(out), plan, any_seed=drawn))
            seed = folder.plan["seed"]
        yield Session(case, seed, executor, folder)
