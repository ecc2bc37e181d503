"""The products that this installation knows: the built-in ones, and those of other packages and of loaded files."""

import importlib
import importlib.util
import sys
import traceback
import types
import warnings
from functools import cache
from pathlib import Path
from typing import NamedTuple

from eoscribe.common.errors import UsageError
from eoscribe.common.messages import printable, quoted, suggestion
from eoscribe.schema import registry
from eoscribe.schema.product import Layout, Product, layout_of

ENTRY_POINTS = "eoscribe.products"


class Module(NamedTuple):
    """A Python file that declares products. It goes to workers with its text, so they need not see the file."""

    path: Path
    text: bytes


LOADED: list[Module] = []


@cache
def _load() -> None:
    from importlib.metadata import entry_points

    importlib.import_module("eoscribe.products")
    for entry_point in entry_points(group=ENTRY_POINTS):
        try:
            entry_point.load()
        except Exception as cause:  # one broken package must not take every product with it
            warnings.warn(f"the products of {entry_point.value} are not available: {cause!r}", stacklevel=1)


def layouts() -> list[Layout]:
    """Return every product's layout, by id."""
    _load()
    return sorted(registry.LAYOUTS.values(), key=lambda layout: layout.id)


def find(product: str | type[Product]) -> Layout:
    """Return the layout of a product id or class."""
    if not isinstance(product, str):
        return layout_of(product)
    known = {layout.id: layout for layout in layouts()}
    if product not in known:
        advice = suggestion(product, known) or f" The products are {', '.join(known)}."
        raise UsageError(f"there is no product {quoted(product)}.{advice}")
    return known[product]


def is_built_in(layout: Layout) -> bool:
    return layout.cls.__module__.startswith("eoscribe.")


def load_file(path: Path) -> None:
    """Run a Python file for its products. Raise UsageError if that fails."""
    try:
        module = Module(path.resolve(), path.read_bytes())
    except OSError as cause:
        raise UsageError(f"{printable(str(path))} cannot be loaded: {cause.strerror}") from None
    load_module(module)


def load_module(module: Module) -> None:
    if module in LOADED:
        return
    _load()
    if str(module.path.parent) not in sys.path:
        sys.path.append(str(module.path.parent))  # for the modules beside it
    name = _module_name(module.path)
    try:
        run_module(name, module.text, module.path)
    except (Exception, SystemExit) as cause:
        sys.modules.pop(name, None)
        lines = [
            frame.lineno for frame in traceback.extract_tb(cause.__traceback__) if frame.filename == str(module.path)
        ]
        where = f"{module.path.name}, line {lines[-1]}" if lines else module.path.name
        raise UsageError(printable(f"{where} cannot be loaded: {type(cause).__name__}: {cause}")) from cause
    LOADED[:] = [*(other for other in LOADED if other.path != module.path), module]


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
