"""Checking that a worker, which imports a step anew, gets what the parent has."""

import contextlib
import operator
import pkgutil
import sys
from collections.abc import Iterable
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from eoscribe.reprocessing.fingerprints import Digest
from eoscribe.reprocessing.steps import step_name
from eoscribe.reprocessing.user_code import names_used_by, user_modules_of


class ImportedParts(NamedTuple):
    """The digest of those parts of a step that a worker imports by their `names`. The rest is sent to it."""

    names: tuple[str, ...]
    user_modules: set[str]
    modules: tuple[str, ...]  # those of the user's that the step uses
    digest: str

    @classmethod
    def of(cls, functions: list[Any], name: str | None, *, imports_main: bool) -> "ImportedParts":
        """`name` is "module:function" if the step was given by name, so that a worker imports all of it."""
        user_modules = user_modules_of(functions)
        walk = _PartFinder(user_modules)
        walk.of(functions)
        found = []
        modules = set()
        for thing in walk.seen():
            if isinstance(thing, FunctionType | type) and walk.is_user_module(thing.__module__):
                modules.add(thing.__module__)
                if _is_importable(thing):
                    found.append(step_name(thing))
                if isinstance(thing, FunctionType):
                    found += walk.module_members_used_by(thing)
        modules |= {each.partition(":")[0] for each in found}
        if not imports_main:
            found = [each for each in found if not each.startswith("__main__:")]
            modules.discard("__main__")
        names = [name, *found] if name else found
        parts = cls(tuple(dict.fromkeys(names)), user_modules, tuple(sorted(modules)), "")
        return parts._replace(digest=parts.digest_here())

    def digest_here(self) -> str:
        things = [pkgutil.resolve_name(name) for name in self.names]
        return _DigestAcrossProcesses(self.user_modules).of(things)


class _DigestAcrossProcesses(Digest):
    """Compared between a run and its worker, and never stored."""

    follows_computed_names = False  # a value that the step never uses must not make a worker refuse it


class _PartFinder(_DigestAcrossProcesses):
    """Also reaches the values in a module that a function imports itself. A worker may lack that module as yet."""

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

    def _parts(self, thing: Any) -> Iterable[Any]:
        parts = [*super()._parts(thing)]
        if isinstance(thing, FunctionType) and self.is_user_module(thing.__module__):
            parts += map(pkgutil.resolve_name, self.module_members_used_by(thing))
        return parts


def _is_importable(thing: FunctionType | type) -> bool:
    with contextlib.suppress(AttributeError):
        return operator.attrgetter(thing.__qualname__)(sys.modules.get(thing.__module__)) is not None
    return False
