"""Checking that a worker, which imports a step anew, gets what the parent has."""

import contextlib
import io
import operator
import pickle
import pkgutil
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from eoscribe.reprocessing.fingerprints import Digest, names_used_by, user_modules_of
from eoscribe.reprocessing.steps import step_name

_MAIN_IN_WORKERS = "__mp_main__"  # the name under which multiprocessing imports the parent's script


class ImportedParts(NamedTuple):
    """The digest of those parts of a step that a worker imports by their `names`. The rest is sent to it."""

    names: tuple[str, ...]
    user_modules: set[str]
    modules: tuple[str, ...]  # those of the user's that the step uses
    digest: str

    @classmethod
    def of(cls, functions: list[Any], name: str | None, *, imports_main: bool) -> "ImportedParts":
        """`name` is "module:function" if the step was given by name, so that a worker imports all of it."""
        user_modules = user_modules_of(functions) | _modules_outside_libraries()
        digest = _DigestAcrossProcesses(user_modules)
        digest.of(functions)
        found = []
        modules = set()
        for thing in list(digest.seen.values()):
            if isinstance(thing, FunctionType | type) and digest.is_user_module(thing.__module__):
                modules.add(thing.__module__)
                if _is_importable(thing):
                    found.append(step_name(thing))
                if isinstance(thing, FunctionType):
                    found += digest.module_members_used_by(thing)
        modules |= {each.partition(":")[0] for each in found}
        if not imports_main:
            found = [each for each in found if not each.startswith("__main__:")]
            modules.discard("__main__")
        names = [name, *found] if name else found
        parts = cls(tuple(dict.fromkeys(names)), user_modules, tuple(sorted(modules)), "")
        return parts._replace(digest=parts.digest_here())

    def digest_here(self) -> str:
        things = [pkgutil.resolve_name(name) for name in self.names]
        return _DigestAcrossProcesses(self.user_modules, follows_modules=False).of(things)


class _DigestAcrossProcesses(Digest):
    """Sees more than a fingerprint does, and is never stored."""

    def __init__(self, user_modules: set[str], *, follows_modules: bool = True) -> None:
        super().__init__(user_modules | {"__main__", _MAIN_IN_WORKERS})
        self._follows_modules = follows_modules
        self._order: dict[int, int] = {}

    def module_members_used_by(self, function: FunctionType) -> list[str]:
        """Return "module:name" for what a function may take from a module, such as one that it imports itself."""
        names = names_used_by(function.__code__)
        used = [function.__globals__.get(name) for name in names]
        aliased = {each.__name__ for each in used if isinstance(each, ModuleType)}
        last_parts = {name.rpartition(".")[2] for name in names}
        members = []
        for name, module in list(sys.modules.items()):
            if self.is_user_module(name) and (name in aliased or name.rpartition(".")[2] in last_parts):
                members += [f"{name}:{member}" for member in names if member in getattr(module, "__dict__", {})]
        return sorted(members)

    def _add(self, thing: Any) -> None:
        if id(thing) in self._order and isinstance(thing, FunctionType | type | dict | list):
            self._add_text(f"again {self._order[id(thing)]}")
        super()._add(thing)

    def _parts(self, thing: Any) -> Iterable[Any]:
        self._order[id(thing)] = len(self._order)
        parts = [*super()._parts(thing)]
        if isinstance(thing, FunctionType) and self.is_user_module(thing.__module__):
            parts.append({name: value for name, value in vars(thing).items() if not name.startswith("__")})
            if self._follows_modules:  # only while the names are gathered: a worker may not have the modules yet
                parts += map(pkgutil.resolve_name, self.module_members_used_by(thing))
        return parts

    def _name(self, thing: FunctionType | type) -> str:
        return name_in_parent(thing)

    def _pickled(self, thing: Any) -> bytes:
        buffer = io.BytesIO()
        _PicklerAcrossProcesses(buffer, 4).dump(thing)
        return buffer.getvalue()


class _PicklerAcrossProcesses(pickle.Pickler):
    """Hides what differs between processes: the name of the script, and the order of a set."""

    def persistent_id(self, thing: Any) -> str | None:
        if isinstance(thing, FunctionType | type):
            return name_in_parent(thing)
        if isinstance(thing, set | frozenset):
            return ascii(sorted(map(ascii, thing)))
        return ascii(thing) if type(thing) is str else None  # pickle tells equal strings from identical ones


def name_in_parent(thing: Any) -> str:
    return step_name(thing).replace(f"{_MAIN_IN_WORKERS}:", "__main__:")


def _is_importable(thing: FunctionType | type) -> bool:
    with contextlib.suppress(AttributeError):
        return operator.attrgetter(thing.__qualname__)(sys.modules.get(thing.__module__)) is not None
    return False


def _modules_outside_libraries() -> set[str]:
    standard = Path(sysconfig.get_path("stdlib"))
    modules = set()
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str) and "site-packages" not in file and "dist-packages" not in file:
            package = name.partition(".")[0]
            if package not in sys.stdlib_module_names and not Path(file).is_relative_to(standard):
                modules.add(package)
    return modules - {"eoscribe"}
