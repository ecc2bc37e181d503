"""The `eoscribe` command: argument parsing and printing only."""

import importlib

from eoscribe.cli.app import app, main

# Importing a module adds its commands, and the help lists them in this order.
_MODULES = "products info stac validate inventory diff write convert cut reprocess report synth plot declare"
for _module in _MODULES.split():
    importlib.import_module(f"{__name__}.{_module}")

__all__ = ["app", "main"]
