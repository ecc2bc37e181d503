"""The products that this installation knows: the built-in ones, and those of other packages and of loaded files."""

from eoscribe.catalog.for_workers import Declarations
from eoscribe.catalog.loaded_files import LOADED, load_file, run_module
from eoscribe.catalog.lookup import find, is_built_in, layouts, layouts_including

__all__ = ["LOADED", "Declarations", "find", "is_built_in", "layouts", "layouts_including", "load_file", "run_module"]
