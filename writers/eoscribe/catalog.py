"""The products that this installation knows: the built-in ones, and those of other packages and of loaded files."""

import contextlib
import importlib
import importlib.util
import pickle
import sys
import traceback
import types
import warnings
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from eoscribe.common.entry_points import entry_points_in
from eoscribe.common.errors import UsageError
from eoscribe.common.messages import printable, quoted, suggestion
from eoscribe.common.product_index import Indexed, product_index
from eoscribe.parallel.inheritance import CAPTURES
from eoscribe.parallel.signals import WatchingSignals, handle_signals
from eoscribe.schema import registry
from eoscribe.schema.product import Layout, Product, layout_of

ENTRY_POINTS = "eoscribe.products"


class Module(NamedTuple):
    """A Python file that declares products. It goes to workers with its text, so they need not see the file."""

    path: Path
    text: bytes


LOADED: list[Module] = []
_MISSIONS: set[str] = set()  # those that are known to be wholly imported
_RESTORED: dict[str, int | None] = {}  # in a worker, the checksum that each module of products had at its import


@cache
def _load_packages() -> None:
    with WatchingSignals():
        for entry_point in entry_points_in(ENTRY_POINTS):
            try:
                entry_point.load()
            except Exception as cause:  # one broken package must not take every product with it
                handle_signals()
                warnings.warn(f"the products of {entry_point.value} are not available: {cause!r}", stacklevel=1)


def layouts() -> list[Layout]:
    """Return every product's layout, by id."""
    return layouts_including(lambda _: True)


def layouts_including(is_needed: Callable[[Indexed], bool]) -> list[Layout]:
    """Return the layouts by id, but perhaps not those of the built-in products that are not needed."""
    _load_packages()
    for product in product_index().products.values():
        if product.mission not in _MISSIONS and is_needed(product):
            importlib.import_module(f"eoscribe.products.{product.mission}")
            _MISSIONS.add(product.mission)
    return sorted(registry.LAYOUTS.values(), key=lambda layout: layout.id)


def find(product: str | type[Product]) -> Layout:
    """Return the layout of a product id or class."""
    if not isinstance(product, str):
        return layout_of(product)
    for layout in layouts_including(lambda indexed: indexed.id == product):
        if layout.id == product:
            return layout
    known = [layout.id for layout in layouts()]
    advice = suggestion(product, known) or f" The products are {', '.join(known)}."
    raise UsageError(f"there is no product {quoted(product)}.{advice}")


def is_built_in(layout: Layout) -> bool:
    return layout.cls.__module__.startswith("eoscribe.")


def load_file(path: Path) -> None:
    """Run a Python file for its products. Raise UsageError if that fails."""
    with WatchingSignals():
        try:
            module = Module(path.resolve(), path.read_bytes())
        except OSError as cause:
            raise UsageError(f"{printable(str(path))} cannot be loaded: {cause.strerror}") from None
        load_module(module)


def load_module(module: Module) -> None:
    if module in LOADED:
        return
    _load_packages()
    if str(module.path.parent) not in sys.path:
        sys.path.append(str(module.path.parent))  # for the modules beside it
    name = _module_name(module.path)
    try:
        run_module(name, module.text, module.path)
    except (Exception, SystemExit) as cause:
        sys.modules.pop(name, None)
        handle_signals()
        lines = [
            frame.lineno for frame in traceback.extract_tb(cause.__traceback__) if frame.filename == str(module.path)
        ]
        where = f"{module.path.name}, line {lines[-1]}" if lines else module.path.name
        raise UsageError(printable(f"{where} cannot be loaded: {type(cause).__name__}: {cause}")) from cause
    LOADED[:] = [*(other for other in LOADED if other.path != module.path), module]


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
        _load_packages()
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


def run_module(name: str, text: str | bytes, path: Path) -> types.ModuleType:
    loaded = types.ModuleType(name)
    sys.modules[name] = loaded
    loaded.__file__ = str(path)
    exec(compile(text, path, "exec", dont_inherit=True), vars(loaded))
    return loaded


def _module_name(path: Path) -> str:
    """Return the file's own name if no other module has it, so that a step which imports it gets the same classes."""
    name = path.stem.replace(".", "_")
    while _file_of(name) not in (None, str(path)):
        name += "_"
    return name


def _file_of(name: str) -> str | None:
    """Return where the module of a name is, or None if there is none."""
    if name in sys.modules:
        return getattr(sys.modules[name], "__file__", None) or name
    spec = importlib.util.find_spec(name)
    return str(Path(spec.origin or name).resolve()) if spec else None
