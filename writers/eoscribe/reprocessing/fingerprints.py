"""The fingerprint by which a journal tells one step from another."""

import copy
import copyreg
import dataclasses
import functools
import hashlib
import inspect
import os
from collections import ChainMap
from collections.abc import Iterable, Mapping
from enum import Enum
from types import CellType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import attrs

from eoscribe.parallel.forking import cached_property
from eoscribe.parallel.signals import handle_signals
from eoscribe.reprocessing.steps import name_in_parent
from eoscribe.reprocessing.user_code import code_imported_by, globals_used_by, names_used_by, user_modules_of

_SCALARS = (type(None), bool, int, float, complex, str, bytes)
_WITHOUT_IDENTITY = (tuple, frozenset, CodeType)  # whether two equal ones are one object is up to the compiler
_LOOK_UPS = {"getattr", "attrgetter", "vars", "__dict__"}  # code with one of these may use any name


def fingerprint(*things: Any) -> str:
    """Return a digest of a step and its options.

    It changes with the step's code, its arguments, and whatever it uses of its user's own modules.
    """
    return Digest(user_modules_of(things)).of(things)


class Digest:
    """Hashes an object, and all that its behaviour depends on.

    Each object is written as its kind and the number of its parts, and then the parts. One that comes again is
    written as its place in that order. So two structures never give the same text.
    """

    follows_computed_names = True

    def __init__(self, user_modules: set[str]) -> None:
        self._user_modules = user_modules
        self._hash = hashlib.sha256()
        self._places: ChainMap[int, tuple[int, Any]] = ChainMap()  # each object is held, so that none takes its id
        self._count = 0
        self._modules: list[ModuleType] = []
        self._names: set[str] = set()

    def of(self, thing: Any) -> str:
        self._add(thing)
        # A module can be handed from function to function, so a name in any of them may be one of its members.
        added: set[tuple[int, str]] = set()
        while members := [member for member in self._members_in_use() if member not in added]:
            added.update(members)
            self._add([(number, name, vars(self._modules[number])[name]) for number, name in members])
        return self._hash.hexdigest()[:32]

    def seen(self) -> list[Any]:
        """Return every object that the walk has reached."""
        return [thing for _, thing in self._places.values()]

    def is_user_module(self, module: object) -> bool:
        return str(module).partition(".")[0] in self._user_modules

    def _members_in_use(self) -> Iterable[tuple[int, str]]:
        """Yield the names that the code so far may take from the user's modules, each with its module's number."""
        may_use_any = self.follows_computed_names and bool(self._names & _LOOK_UPS)
        for number, module in enumerate(self._modules):
            values = _values_in(vars(module)) if may_use_any else {}
            for name in sorted(vars(module)):
                if name in values or (name in self._names and name != "__builtins__"):
                    yield number, name

    def _add(self, root: Any) -> None:
        waiting = [root]
        while waiting:
            thing = waiting.pop()
            kind = type(thing)
            if kind in _SCALARS:
                self._write(kind.__name__, _bytes_of(thing))
            elif id(thing) in self._places:
                self._write("again", _bytes_of(self._places[id(thing)][0]))
            else:
                if kind not in _WITHOUT_IDENTITY:
                    self._places[id(thing)] = self._count, thing
                    self._count += 1
                parts = list(self._parts(thing))
                self._write(f"parts of {kind.__qualname__}", _bytes_of(len(parts)))
                waiting += reversed(parts)

    def _write(self, kind: str, content: bytes) -> None:
        self._hash.update(f"{kind!a} {len(content)}:".encode())
        self._hash.update(content)

    def _digest_apart(self, thing: Any) -> bytes:
        """Return the digest of a set's element, by which it is sorted, without adding it to the whole."""
        apart = copy.copy(self)
        apart._hash = hashlib.sha256()
        apart._places = self._places.new_child()
        apart._modules = []
        apart._names = set()
        apart._add(thing)
        return apart._hash.digest()

    def _parts(self, thing: Any) -> Iterable[Any]:
        """Return what an object's behaviour depends on."""
        kind = type(thing)
        if kind in (list, tuple):
            return list(thing)
        if kind in (dict, MappingProxyType):
            return list(thing.items())
        if isinstance(thing, set | frozenset):
            return kind, _attributes(thing), *sorted(thing, key=self._digest_apart)
        if isinstance(thing, CodeType):
            return _parts_of_code(thing)
        if isinstance(thing, FunctionType):
            return self._parts_of_function(thing)
        if isinstance(thing, type):
            definition = _definition_of(thing) if self.is_user_module(thing.__module__) else None
            return name_in_parent(thing), definition
        if isinstance(thing, ModuleType):
            if self.is_user_module(thing.__name__):
                self._modules.append(thing)
            return (thing.__name__,)
        return _parts_of_instance(thing)

    def _parts_of_function(self, function: FunctionType) -> Iterable[Any]:
        code = function.__code__
        namespace = function.__globals__
        name = name_in_parent(function)
        given = function.__defaults__, function.__kwdefaults__, function.__closure__, dict(vars(function))
        if not self.is_user_module(namespace.get("__name__", function.__module__)):
            if "<locals>" in code.co_qualname:  # made at run time, as by a library's decorator
                return name, given
            return name, vars(function).get("__wrapped__")
        self._names |= names_used_by(code)
        names = globals_used_by(code)
        if self.follows_computed_names and names & {"globals", "eval"}:
            names |= _values_in(namespace).keys()
        used = {each: namespace[each] for each in sorted(names - {"__name__", "__builtins__"}) if each in namespace}
        return name, code, given, used, code_imported_by(code, namespace.get("__package__"), self._user_modules)


def _bytes_of(scalar: Any) -> bytes:
    if isinstance(scalar, bytes):
        return scalar
    return (hex(scalar) if isinstance(scalar, int) else ascii(scalar)).encode()  # a long int has no decimal text


def _values_in(namespace: Mapping[str, Any]) -> dict[str, Any]:
    """Return what a module defines. Which submodules it holds depends on what else the process has imported."""
    defined = {name: value for name, value in namespace.items() if not name.startswith("__")}
    return {name: value for name, value in defined.items() if not isinstance(value, ModuleType)}


def _attributes(thing: Any) -> dict[str, Any]:
    return dict(getattr(thing, "__dict__", {}))


def _parts_of_code(code: CodeType) -> Iterable[Any]:
    """Return what code does, without its file and its line numbers."""
    parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    signature = parameters, code.co_argcount, code.co_posonlyargcount, code.co_flags
    return code.co_code, code.co_exceptiontable, code.co_consts, code.co_names, *signature


def _definition_of(cls: type) -> tuple[Any, ...]:
    members = {name: member for name, member in vars(cls).items() if _is_written_by_user(cls, name, member)}
    fields: list[Any] = []  # with slots, their defaults are no members
    if dataclasses.is_dataclass(cls):
        fields += [(field.name, field.default, field.default_factory) for field in dataclasses.fields(cls)]
    if attrs.has(cls):
        fields += [(field.name, field.default, field.converter, field.validator) for field in attrs.fields(cls)]
    return type(cls), cls.__bases__, members, fields


def _is_written_by_user(cls: type, name: str, member: Any) -> bool:
    """Return whether a member of a class is the user's own, and not one that Python, attrs or dataclasses made."""
    if name == "__annotate_func__":  # made by Python 3.14, and its closure holds the whole class
        return False
    if issubclass(cls, Enum) and name.startswith("_") and name.endswith("_") and not name.startswith("__"):
        return name in ("_member_map_", "_missing_")  # the others are caches
    if not name.startswith("__") or name in ("__call__", "__layout__"):
        return True
    if not isinstance(member, FunctionType | staticmethod | classmethod):
        return False
    code = getattr(inspect.unwrap(member), "__code__", None)  # type: ignore[arg-type]
    is_generated = code is None or code.co_filename.startswith(("<string>", "<attrs"))
    return not is_generated


def _parts_of_instance(thing: Any) -> Iterable[Any]:
    if thing is os.environ:  # it differs in every process
        return ()
    if isinstance(thing, CellType):
        try:
            return (thing.cell_contents,)
        except ValueError:  # its variable has no value yet
            return ()
    if isinstance(thing, Enum):
        return type(thing), thing.name, thing.value
    if isinstance(thing, functools.partial):
        return type(thing), thing.func, thing.args, thing.keywords
    if isinstance(thing, MethodType):
        return thing.__func__, thing.__self__
    if isinstance(thing, property):
        return thing.fget, thing.fset
    if isinstance(thing, staticmethod | classmethod):
        return (thing.__func__,)
    return type(thing), *_state_of(thing)


def _state_of(thing: Any) -> Iterable[Any]:
    """Return what pickle would store. A pickle itself only names a function, and has a set in the order of the day."""
    try:
        reduce: Any = copyreg.dispatch_table.get(type(thing))
        reduced = reduce(thing) if reduce else thing.__reduce_ex__(4)
        if isinstance(reduced, str):  # the name of a global, such as a built-in or a cached function
            return getattr(thing, "__module__", None), reduced, _attributes(thing).get("__wrapped__")
        states = [_without_caches(type(thing), state) for state in reduced[2:3]]
        iterators = reduced[3:5]  # over the items of a list and of a dict
        return *reduced[:2], *states, *(list(items or ()) for items in iterators)
    except Exception:  # a lock or an open file
        handle_signals()
        return (_attributes(thing),)


def _without_caches(cls: type, state: Any) -> Any:
    """Drop what our codecs and layouts remember on first use. It depends on what the process has read or written."""
    if type(state) is not dict:
        return state
    caches = [name for name in state if isinstance(getattr(cls, str(name), None), cached_property)]
    return {name: value for name, value in state.items() if name not in caches}
