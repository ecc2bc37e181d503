"""Sending the user's products to a worker that was not forked."""

import contextlib
import pickle
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from eoscribe.catalog.loaded_files import LOADED, Module, load_module
from eoscribe.catalog.lookup import is_built_in, layouts_including, load_packages
from eoscribe.common.errors import UsageError
from eoscribe.parallel.inheritance import CAPTURES
from eoscribe.parallel.signals import handle_signals
from eoscribe.schema import registry
from eoscribe.schema.product import layout_of

_RESTORED: dict[str, int | None] = {}  # in a worker, the checksum that each module of products had at its import


class Declarations(NamedTuple):
    """The user's products, on their way to a worker that was not forked."""

    loaded: tuple[Module, ...]
    classes: dict[str, bytes]  # the other products by id, each pickled
    unsendable: dict[str, str]  # by id, each with why
    checksums: dict[str, int | None]  # of the files of the classes' modules, by module

    @classmethod
    def current(cls, dumps: Callable[[Any], bytes] = pickle.dumps) -> "Declarations":
        declarations = cls(tuple(LOADED), {}, {}, {})
        loaded_files = {str(module.path) for module in LOADED}
        for layout in layouts_including(lambda _: False):
            module = layout.cls.__module__
            if is_built_in(layout) or getattr(sys.modules.get(module), "__file__", None) in loaded_files:
                continue
            try:
                declarations.classes[layout.id] = dumps(layout.cls)
            except Exception as cause:  # a product that cannot be sent matters only if an input is one
                handle_signals()
                declarations.unsendable[layout.id] = str(cause)
            if module != "__main__":
                declarations.checksums[module] = _checksum_of(module)
        return declarations

    def outdated_modules(self) -> list[str]:
        """Return the modules that this worker imported for an earlier run, and that have changed since."""
        return [name for name, checksum in self.checksums.items() if _RESTORED.get(name, checksum) != checksum]

    def restore(self) -> dict[str, str]:
        """Declare the products in this worker. Return the ids of those that it cannot have, each with why."""
        load_packages()
        for module in self.loaded:
            load_module(module)
        missing = dict(self.unsendable)
        for product, pickled in self.classes.items():
            try:
                self._restore_class(pickled)
            except (Exception, SystemExit) as cause:  # importing runs the user's code
                missing[product] = f"{type(cause).__name__}: {cause}"
        return missing

    def restore_all(self) -> bool:
        return not self.restore()

    def _restore_class(self, pickled: bytes) -> None:
        cls = pickle.loads(pickled)
        if cls.__module__ in self.checksums:
            checksum = _checksum_of(cls.__module__)
            _RESTORED[cls.__module__] = checksum
            if checksum not in (None, self.checksums[cls.__module__]):
                raise UsageError(f"its {cls.__module__} differs from this run's")
        registry.register(layout_of(cls))


CAPTURES.append(lambda: Declarations.current().restore_all)


def _checksum_of(module: str) -> int | None:
    with contextlib.suppress(OSError):
        if file := getattr(sys.modules.get(module), "__file__", None):
            return zlib.crc32(Path(file).read_bytes())
    return None
