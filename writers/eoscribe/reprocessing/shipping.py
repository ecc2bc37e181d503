"""A task on its way to a worker that does not share the parent's memory, and so may have other code."""

import importlib
import pickle
import platform
import secrets
import sys
import threading
from collections.abc import Callable

import attrs

from eoscribe import catalog
from eoscribe.common.errors import UsageError
from eoscribe.common.messages import printable
from eoscribe.reprocessing.fingerprints import ImportedParts
from eoscribe.reprocessing.steps import importable_name, load_step
from eoscribe.reprocessing.task import Job, Result, Task

_LOCK = threading.Lock()  # a Dask worker runs jobs on several threads
_UNPACKED: dict[str, Task] = {}  # by run
_MOST_RUNS_KEPT = 4


@attrs.frozen
class ShippedTask:
    """The task stays pickled until the worker has shown that it has the step which the journal will name."""

    run: str
    pickled: bytes
    imported_parts: ImportedParts
    folder: str
    modules: tuple[catalog.Module, ...]

    @classmethod
    def of(cls, task: Task, dumps: Callable[[Task], bytes]) -> "ShippedTask":
        step = task.step and load_step(task.step, task.folder)
        try:
            pickled = dumps(task)
        except (pickle.PicklingError, AttributeError, TypeError) as cause:
            raise UsageError(
                f"the step cannot be sent to a worker; define it at the top of a module ({cause})"
            ) from cause
        imported_parts = ImportedParts.of(step, importable_name(task.step) if isinstance(task.step, str) else None)
        return cls(secrets.token_hex(8), pickled, imported_parts, task.folder, tuple(catalog.LOADED))

    def __call__(self, job: Job) -> Result:
        try:
            with _LOCK:
                if self.run not in _UNPACKED:
                    _UNPACKED[self.run] = self._unpacked()
                task = _UNPACKED[self.run]
                for old in list(_UNPACKED)[:-_MOST_RUNS_KEPT]:
                    del _UNPACKED[old]
        except Exception as cause:  # importing runs the user's code
            reason = cause if isinstance(cause, UsageError) else f"{type(cause).__name__}: {cause}"
            return Result(error=printable(f"the worker on {platform.node()} cannot run this step: {reason}"))
        return task(job)

    def _unpacked(self) -> Task:
        if self.folder not in sys.path:
            sys.path.append(self.folder)
        for module in self.modules:
            catalog.load_module(module)
        if not self._has_the_step():
            # The worker may still have the modules of an earlier run, so import them again.
            for name in self.imported_parts.modules:
                sys.modules.pop(name, None)
            importlib.invalidate_caches()
            if self.imported_parts.digest_here() != self.imported_parts.digest:
                modules = ", ".join(sorted(self.imported_parts.modules))
                raise UsageError(
                    f"its {modules} differs from this run's. Give it the same code and "
                    "version of Python, and pass values that are set at run time as arguments of the step"
                )
        task: Task = pickle.loads(self.pickled)
        return task

    def _has_the_step(self) -> bool:
        try:
            return self.imported_parts.digest_here() == self.imported_parts.digest
        except (AttributeError, ImportError):
            return False
