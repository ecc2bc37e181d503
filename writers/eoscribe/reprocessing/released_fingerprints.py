"""The fingerprints that releases 0.1.0 and 0.2.0 gave a step, by which their journals resume.

Frozen: a change to a digest makes those journals redo their work. The walk has the gaps that `fingerprints.py`
closes, and writes each object in another way, so the two cannot be one.
"""

import contextlib
import functools
import hashlib
import inspect
import pickle
import sys
import sysconfig
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from eoscribe.reprocessing.released_objects import closure_of_0_2_0, members_of_0_2_0, pickle_of_0_2_0
from eoscribe.reprocessing.steps import step_name
from eoscribe.reprocessing.user_code import names_used_by
from eoscribe.schema.left_out import FollowingField

# Release 0.1.0 put our private module paths into fingerprints. These are the ones that have moved since.
_MODULES_IN_0_1_0 = {
    "along_track.cutting": "cut",
    "along_track.joining": "concat",
    "comparison": "Diff Difference diff",
    "conversion": "convert",
    "datasets": "from_xarray to_xarray",
    "model.coverage": "first_time last_time",
    "model.declaring": "declared product",
    "model.epoch": "Epoch",
    "model.errors": "EoscribeError EoscribeWarning MissingExtraError OutputExistsError ProductError ReadError "
    "UsageError WriteError",
    "model.findings": "Finding Severity",
    "model.flags": "BitCode FlagWord",
    "model.header": "Header constant created derived item",
    "model.hints": "Flags Floats Integers OptionalFloats OptionalIntegers OptionalTime Time Times",
    "model.names": "FileName number_part text_part time_part",
    "model.packing": "Real Whole",
    "model.product": "Product",
    "model.rules": "rule",
    "model.scalars": "Choice Text",
    "model.timetext": "TimeText",
    "model.variables": "Dimension variable",
    "naming": "ParsedName filename parse_filename",
    "products.ascat.bufr_header": "AscatBufrHeader",
    "products.ascat.netcdf_header": "AscatHeader",
    "products.ers.l15_header": "AspsL15Header",
    "products.ers.l20_header": "AspsL20Header",
    "products.ers.uwi_header": "AspsUwiHeader",
    "products.scoop.l1r_header": "ScoopL1rHeader",
    "reading": "read",
    "validation": "Report validate",
    "writing": "write",
}
_MODULE_IN_0_1_0 = {name: module for module, names in _MODULES_IN_0_1_0.items() for name in names.split()}


def released_fingerprints(*things: Any) -> tuple[str, str]:
    """Return the digests that releases 0.2.0 and 0.1.0 gave a step and its options."""
    user_modules = _user_modules_of(things)
    return _DigestOf020(user_modules).of(things), _DigestOf010(user_modules).of(things)


def _user_modules_of(things: Iterable[Any]) -> set[str]:
    packages = {step_name(thing).partition(":")[0].partition(".")[0] for thing in things if callable(thing)}
    return (packages | _modules_beside(packages)) - {"eoscribe", "builtins"}


class _DigestOf020:
    """Hashes an object, and all that its behaviour depends on."""

    def __init__(self, user_modules: set[str]) -> None:
        self._user_modules = user_modules
        self._hash = hashlib.sha256()
        self._seen: dict[int, Any] = {}

    def of(self, thing: Any) -> str:
        self._add(thing)
        return self._hash.hexdigest()[:32]

    def _name(self, thing: FunctionType | type) -> str:
        return step_name(thing)

    def _pickled(self, thing: Any) -> bytes:
        return pickle_of_0_2_0(thing)

    def _add(self, thing: Any) -> None:
        if thing is None or isinstance(thing, str | bytes | int | float):
            self._add_text(ascii(thing))
        elif id(thing) not in self._seen:
            self._seen[id(thing)] = thing  # held, so that no other object takes its id
            self._add_text(type(thing).__qualname__)
            for part in self._parts(thing):
                self._add(part)

    def _add_text(self, text: str) -> None:
        piece = text.encode()
        self._hash.update(len(piece).to_bytes(8) + piece)

    def _is_user_module(self, module: object) -> bool:
        return str(module).partition(".")[0] in self._user_modules

    def _parts(self, thing: Any) -> Iterable[Any]:
        """Return what an object's behaviour depends on."""
        if isinstance(thing, list | tuple):
            return thing
        if isinstance(thing, Mapping):
            return list(thing.items())
        if isinstance(thing, set | frozenset):
            return sorted(map(ascii, thing))
        if isinstance(thing, functools.partial):
            return thing.func, thing.args, thing.keywords
        if inspect.ismethod(thing):
            return thing.__func__, thing.__self__
        if isinstance(thing, CodeType):
            return thing.co_code, thing.co_consts, thing.co_names
        if isinstance(thing, ModuleType):
            return (thing.__name__,)
        wrapped = getattr(thing, "__wrapped__", None)
        if isinstance(thing, FunctionType | type):
            definition = self._definition(thing) if self._is_user_module(thing.__module__) else None
            return self._name(thing), wrapped, definition
        if self._is_user_module(type(thing).__module__) and hasattr(thing, "__dict__"):
            return type(thing), vars(thing)
        with contextlib.suppress(Exception):  # an open file or a lock says nothing of the step
            return wrapped, type(thing), self._pickled(thing), *_functions_in(thing)
        return _functions_in(thing)

    def _definition(self, thing: FunctionType | type) -> Any:
        """Return a class's bases and members, or a function's code with the values that it uses."""
        if isinstance(thing, type):
            all_members = members_of_0_2_0(thing)
            members = {name: member for name, member in all_members.items() if _is_written_by_user(name, member)}
            return thing.__bases__, members
        names = sorted(names_used_by(thing.__code__))
        used = {name: thing.__globals__[name] for name in names if name in thing.__globals__}
        modules = [m for m in used.values() if isinstance(m, ModuleType) and self._is_user_module(m.__name__)]
        used_of_modules = [{name: vars(module)[name] for name in names if name in vars(module)} for module in modules]
        cells = closure_of_0_2_0(thing)
        return thing.__code__, thing.__defaults__, thing.__kwdefaults__, cells, used, used_of_modules


class _DigestOf010(_DigestOf020):
    def _add(self, thing: Any) -> None:
        super()._add(thing.slot if isinstance(thing, FollowingField) else thing)

    def _name(self, thing: FunctionType | type) -> str:
        module = thing.__module__
        outermost = thing.__qualname__.partition(".")[0]
        if str(module).startswith("eoscribe.") and outermost in _MODULE_IN_0_1_0:
            module = f"eoscribe.{_MODULE_IN_0_1_0[outermost]}"
        return f"{module}:{thing.__qualname__}"

    def _pickled(self, thing: Any) -> bytes:
        return pickle.dumps(thing, 4)


def _is_written_by_user(name: str, member: Any) -> bool:
    """Return whether a member of a class is the user's own, and not one that Python, attrs or dataclasses made."""
    if name == "__annotate_func__":  # made by Python 3.14, and its closure holds the whole class
        return False
    if not name.startswith("__") or name == "__call__":
        return True
    code = getattr(inspect.unwrap(member), "__code__", None) if isinstance(member, FunctionType) else None
    return code is not None and not code.co_filename.startswith("<")


def _modules_beside(modules: set[str]) -> set[str]:
    """Return the modules and packages in the same folders as these, unless those are folders of libraries."""
    libraries = {Path(sysconfig.get_path(kind)) for kind in ("stdlib", "purelib", "platlib")}
    folders = {name: _folder(module) for name, module in list(sys.modules.items()) if "." not in name}
    own = {folders.get(name) for name in modules} - libraries - {None}
    return {name for name, folder in folders.items() if folder in own}


def _folder(module: Any) -> Path | None:
    """Return the folder from which a module or a package is imported."""
    file = getattr(module, "__dict__", {}).get("__file__")
    if not isinstance(file, str):
        return None
    folder = Path(file).absolute().parent
    return folder.parent if hasattr(module, "__path__") else folder


def _functions_in(thing: Any) -> list[Any]:
    """Return what a wrapper such as `staticmethod`, `property` or `np.vectorize` calls. Pickle would only name it."""
    if isinstance(thing, property):
        return [thing.fget, thing.fset]
    if isinstance(thing, staticmethod | classmethod):
        return [thing.__func__]
    return [member for member in getattr(thing, "__dict__", {}).values() if isinstance(member, FunctionType)]
