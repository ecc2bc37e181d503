"""A task on its way to a worker that does not share the parent's memory, and so may have other code."""

import contextlib
import importlib
import pickle
import platform
import secrets
import sys
import threading
from collections.abc import Iterable
from typing import NamedTuple

import attrs

from eoscribe import catalog
from eoscribe.common.errors import EoscribeError, UsageError, import_extra
from eoscribe.common.messages import printable
from eoscribe.common.reporting import redirect_warnings
from eoscribe.files.opening import open_source
from eoscribe.io.detect import detect
from eoscribe.parallel.signals import handle_signals
from eoscribe.reprocessing.imported_parts import ImportedParts
from eoscribe.reprocessing.steps import importable_name, load_step, name_in_parent
from eoscribe.reprocessing.surroundings import Surroundings, Turns, current_settings
from eoscribe.reprocessing.task import Job, Result, Task

_WHERE_TO_DEFINE = "define it at the top of a module, outside the `__main__` guard"


class _Unpacked(NamedTuple):
    task: Task
    missing_products: dict[str, str]


_TURNS = Turns()
_LOCK = threading.Lock()  # a Dask worker runs jobs on several threads
_UNPACKED: dict[str, _Unpacked] = {}  # only the latest run's, since another may replace the modules that it uses


@attrs.frozen
class ShippedTask:
    """The task stays pickled until the worker has shown that it has the step which the journal will name."""

    pickled: bytes
    imported_parts: ImportedParts
    conversions: frozenset[str]
    declarations: catalog.Declarations
    surroundings: Surroundings

    @classmethod
    def of(cls, task: Task, *, by_value: bool) -> "ShippedTask":
        """With `by_value`, as on Dask, what the script defines is sent. Otherwise the worker imports the script."""
        dumps = import_extra("distributed.protocol.pickle", "dask").dumps if by_value else pickle.dumps
        step = None if task.step is None else load_step(task.step, task.folder)
        try:
            pickled = dumps(task)
        except (pickle.PicklingError, AttributeError, TypeError) as cause:
            handle_signals()
            raise UsageError(f"the step cannot be sent to a worker; {_WHERE_TO_DEFINE} ({cause})") from cause
        name = importable_name(task.step) if isinstance(task.step, str) else None
        conversions = task.user_conversions()
        users_values = [step, *conversions, *task.keywords.values()]
        imported_parts = ImportedParts.of(users_values, name, imports_main=not by_value)
        declarations = catalog.Declarations.current(dumps)
        folders = (task.folder, *(str(module.path.parent) for module in catalog.LOADED))
        surroundings = Surroundings(secrets.token_hex(8), current_settings(), folders)
        return cls(pickled, imported_parts, frozenset(map(name_in_parent, conversions)), declarations, surroundings)

    def __call__(self, job: Job) -> Result:
        with _TURNS.taken(self.surroundings):
            try:
                task, missing_products = self._unpacked_once()
            except (Exception, SystemExit) as cause:  # importing runs the user's code
                reason = cause if isinstance(cause, UsageError) else f"{type(cause).__name__}: {cause}"
                return Result(error=printable(f"the worker on {platform.node()} cannot run this step: {reason}"))
            return attrs.evolve(task(job), missing_products=missing_products)

    def _unpacked_once(self) -> _Unpacked:
        run = self.surroundings.run
        with _LOCK:
            if run not in _UNPACKED:
                _UNPACKED.clear()
                _UNPACKED[run] = self._unpacked()
            return _UNPACKED[run]

    def _unpacked(self) -> _Unpacked:
        # The worker may still have the modules of an earlier run. If so, they are imported again.
        if outdated := self.declarations.outdated_modules():
            _forget([*outdated, *self.imported_parts.modules])
        missing_products = self.declarations.restore()
        if not self._has_the_step():
            _forget(self.imported_parts.modules)
            missing_products = self.declarations.restore()
            self._check_the_step()
        task: Task = pickle.loads(self.pickled)
        conversions_here = set(map(name_in_parent, task.user_conversions()))
        if differing := self.conversions ^ conversions_here:
            raise UsageError(f"only one of it and this run has the conversion {min(differing)}; {_WHERE_TO_DEFINE}")
        return _Unpacked(task, missing_products)

    def _has_the_step(self) -> bool:
        try:
            return self.imported_parts.digest_here() == self.imported_parts.digest
        except (AttributeError, ImportError):
            return False

    def _check_the_step(self) -> None:
        try:
            digest = self.imported_parts.digest_here()
        except AttributeError as cause:
            raise UsageError(f"{cause}; {_WHERE_TO_DEFINE}") from cause
        if digest != self.imported_parts.digest:
            raise UsageError(
                f"its {', '.join(self.imported_parts.modules)} differs from this run's. Give it the same code and "
                "version of Python, and pass values that are set at run time as arguments of the step"
            )


def refused_if_product_missing(job: Job, result: Result) -> Result:
    """Fail a job whose input is a product that its worker lacked, and so may have taken for another."""
    if not result.missing_products:
        return result
    for path in job.inputs:
        with contextlib.suppress(EoscribeError), redirect_warnings(lambda _: None), open_source(path) as source:
            product = detect(source).layout.id
            if reason := result.missing_products.get(product):
                error = f"is {product}, which its worker does not have; {_WHERE_TO_DEFINE} ({reason})"
                return attrs.evolve(result, error=printable(error), refusal=None, groups=())
    return result


def _forget(modules: Iterable[str]) -> None:
    """Have modules imported again. The script and loaded files stay, since no import would find them."""
    loaded_files = {str(module.path) for module in catalog.LOADED}
    for name in modules:
        if name != "__main__" and getattr(sys.modules.get(name), "__file__", None) not in loaded_files:
            sys.modules.pop(name, None)
    importlib.invalidate_caches()
