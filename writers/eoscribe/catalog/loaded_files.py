"""Running the user's Python files for the products that they declare, as `--load` does."""

import importlib.util
import sys
import traceback
import types
from pathlib import Path
from typing import NamedTuple

from eoscribe.catalog.lookup import load_packages
from eoscribe.common.errors import UsageError
from eoscribe.common.messages import printable
from eoscribe.parallel.signals import WatchingSignals, handle_signals


class Module(NamedTuple):
    """A Python file that declares products. It goes to workers with its text, so they need not see the file."""

    path: Path
    text: bytes


LOADED: list[Module] = []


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
    load_packages()
    if str(module.path.parent) not in sys.path:
        sys.path.append(str(module.path.parent))  # for the modules beside it
    name = _module_name(module.path)
    try:
        run_module(name, module.text, module.path)
    except (Exception, SystemExit) as cause:
        sys.modules.pop(name, None)
        handle_signals()
        where = _place_of(cause, module.path)
        raise UsageError(printable(f"{where} cannot be loaded: {type(cause).__name__}: {cause}")) from cause
    LOADED[:] = [*(other for other in LOADED if other.path != module.path), module]


def _place_of(failure: BaseException, path: Path) -> str:
    """Return a file's name, with the last of its lines that a failure passed through."""
    lines = [frame.lineno for frame in traceback.extract_tb(failure.__traceback__) if frame.filename == str(path)]
    return f"{path.name}, line {lines[-1]}" if lines else path.name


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
