"""Which modules are the user's own, and which names and modules a piece of code refers to."""

import contextlib
import dis
import importlib.util
import sys
import sysconfig
from collections.abc import Collection, Iterable, Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import CodeType
from typing import Any

from eoscribe.parallel.signals import handle_signals
from eoscribe.reprocessing.steps import MAIN_IN_WORKERS, step_name


def user_modules_of(things: Iterable[Any]) -> set[str]:
    """Return the packages of the functions among these, and those imported that are not installed libraries."""
    packages = {step_name(thing).partition(":")[0].partition(".")[0] for thing in things if callable(thing)}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str) and _is_outside_libraries(name, file):
            packages.add(name.partition(".")[0])
    return (packages | {"__main__", MAIN_IN_WORKERS}) - {"eoscribe", "builtins"}


def names_used_by(code: CodeType) -> set[str]:
    """Return the names of the globals and attributes in some code."""
    return {name for each in _with_inner_code(code) for name in each.co_names}


def globals_used_by(code: CodeType) -> set[str]:
    instructions = (instruction for each in _with_inner_code(code) for instruction in dis.get_instructions(each))
    loads = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
    return {instruction.argval for instruction in instructions if instruction.opname in loads}


def code_imported_by(code: CodeType, package: str | None, user_modules: Collection[str]) -> dict[str, CodeType]:
    """Return the code of the user's modules that a function imports, and of those that they import. None is run."""
    found: dict[str, CodeType] = {}
    tried = set()
    waiting = list(_imports_in(code, package))
    while waiting:
        name = waiting.pop()
        if name in tried:
            continue
        tried.add(name)
        if "." in name:
            waiting.append(name.rpartition(".")[0])
        with contextlib.suppress(ImportError, OSError, SyntaxError, ValueError):  # the step will say so when it runs
            spec = _find_without_importing(name)
            if not (spec and spec.origin and spec.origin.endswith(".py")):
                continue
            if name.partition(".")[0] in user_modules or _is_outside_libraries(name, spec.origin):
                found[name] = compile(Path(spec.origin).read_bytes(), spec.origin, "exec", dont_inherit=True)
                waiting += _imports_in(found[name], spec.parent)
        handle_signals()
    return dict(sorted(found.items()))


def _is_outside_libraries(module: str, file: str) -> bool:
    package = module.partition(".")[0]
    if package == "eoscribe" or package in sys.stdlib_module_names:
        return False
    if "site-packages" in file or "dist-packages" in file:
        return False
    return not Path(file).is_relative_to(sysconfig.get_path("stdlib"))


def _with_inner_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner_code(constant)


def _imports_in(code: CodeType, package: str | None) -> Iterator[str]:
    """Yield each module that is imported, and each name taken from one, since that may be a module too."""
    for each in _with_inner_code(code):
        instructions = [one for one in dis.get_instructions(each) if one.opname != "EXTENDED_ARG"]
        for level, members, instruction in zip(instructions, instructions[1:], instructions[2:], strict=False):
            if instruction.opname == "IMPORT_NAME" and (package or not level.argval):
                with contextlib.suppress(ImportError):
                    module = importlib.util.resolve_name("." * level.argval + instruction.argval, package)
                    yield module
                    yield from (f"{module}.{member}" for member in members.argval or ())


def _find_without_importing(name: str) -> ModuleSpec | None:
    package, _, last = name.rpartition(".")
    if not package:
        return importlib.util.find_spec(name)
    parent = _find_without_importing(package)
    if not (parent and parent.submodule_search_locations):
        return None
    # By its last part alone, since the finder would look for the package of a dotted name among the imported ones.
    spec = PathFinder.find_spec(last, list(parent.submodule_search_locations))
    if spec:
        spec.name = name
    return spec
