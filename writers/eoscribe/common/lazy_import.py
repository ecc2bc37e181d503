"""Lets a module export names that are imported when they are first used."""

import importlib
import sys
from collections.abc import Callable, Mapping
from typing import Any


def exports(
    owner: str, modules: Mapping[str, str], *, package: str | None = None
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return `__getattr__` and `__dir__` for the module named `owner`.

    `modules` has each module with the names that it provides. They lie below `package`, by default the owner.
    """
    module_of = {name: module for module, names in modules.items() for name in names.split()}

    def load(name: str) -> Any:
        if name in module_of:
            value = getattr(importlib.import_module(f"{package or owner}.{module_of[name]}"), name)
        elif name in modules:
            value = importlib.import_module(f"{package or owner}.{name}")
        else:
            raise AttributeError(f"module {owner!r} has no attribute {name!r}")
        setattr(sys.modules[owner], name, value)
        return value

    return load, lambda: sorted({*vars(sys.modules[owner]), *module_of})
