"""Test data beyond `eoscribe.synthesize`: series of products, faulty files, and the truth to score a retrieval by."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eoscribe.synthetic.faults import FAULTS, Fault, write_faulty
    from eoscribe.synthetic.series import synthesize_series
    from eoscribe.synthetic.truth import true_wind
    from eoscribe.synthetic.world.backscatter import cmod5n
    from eoscribe.synthetic.world.weather import Wind

__all__ = ["FAULTS", "Fault", "Wind", "cmod5n", "synthesize_series", "true_wind", "write_faulty"]

# `import eoscribe` comes through here, so each name is loaded when it is first used.
_HOMES = {
    "FAULTS": "faults",
    "Fault": "faults",
    "Wind": "world.weather",
    "cmod5n": "world.backscatter",
    "synthesize_series": "series",
    "true_wind": "truth",
    "write_faulty": "faults",
}


def _load(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:  # or type checkers would accept any name at all
    __getattr__ = _load
