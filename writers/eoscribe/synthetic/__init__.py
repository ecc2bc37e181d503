"""Test data beyond `eoscribe.synthesize`: series of products, faulty files, and the truth to score a retrieval by."""

from typing import TYPE_CHECKING

from eoscribe.common.lazy_import import exports

__all__ = [
    "FAULTS",
    "Fault",
    "Request",
    "Wind",
    "applicable_faults",
    "cmod5n",
    "generator",
    "synthesize_series",
    "true_wind",
    "write_faulty",
]

if TYPE_CHECKING:
    from eoscribe.synthetic.faults import FAULTS, Fault, applicable_faults, write_faulty
    from eoscribe.synthetic.generators import Request, generator
    from eoscribe.synthetic.series import synthesize_series
    from eoscribe.synthetic.truth import true_wind
    from eoscribe.synthetic.world.backscatter import cmod5n
    from eoscribe.synthetic.world.weather import Wind
else:  # `eoscribe.synthesize` comes through here, and needs none of these
    __getattr__, __dir__ = exports(
        __name__,
        {
            "faults": "FAULTS Fault applicable_faults write_faulty",
            "generators": "Request generator",
            "series": "synthesize_series",
            "truth": "true_wind",
            "world.backscatter": "cmod5n",
            "world.weather": "Wind",
        },
    )
