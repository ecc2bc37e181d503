"""The wind that a synthetic product observed."""

from typing import Any

import numpy as np

from eoscribe.codecs.times import NAT
from eoscribe.common.errors import UsageError
from eoscribe.schema.product import Product, layout_of
from eoscribe.stored.coverage import track_times
from eoscribe.synthetic.any_product.sizes import is_grid, position_dimensions
from eoscribe.synthetic.arguments import Cyclone, storm_of, whole_number
from eoscribe.synthetic.wind_fields import wind_field_of
from eoscribe.synthetic.world.weather import Weather, Wind


def true_wind(product: Product, *, seed: int, cyclone: Cyclone | None = None, wind: Any = None) -> Wind:
    """Return the wind of the world with this seed, cyclone and wind field, at each of a product's positions and times.

    The result has the shape of the product's latitude, with NaN where the position or the time is
    missing. The product may have been through a file, a cut or a conversion.
    """
    layout = layout_of(product)
    weather = Weather(whole_number("seed", seed, 0), storm_of(cyclone), wind_field_of(wind))
    if layout.position is None:
        raise UsageError(f"{layout.id} has no positions")
    latitude, longitude = (getattr(product, field) for field in layout.position)
    if is_grid(layout):
        raise UsageError(f"{layout.id} is a grid, and only a track or a swath observes the wind")
    axes = position_dimensions(layout)
    if track := next((dimension for dimension in axes if dimension.time), None):
        times = track_times(product, track.name).reshape([-1 if dimension is track else 1 for dimension in axes])
    else:
        times = np.asarray(time_in_name(product))
    latitude, longitude, times = np.broadcast_arrays(latitude, longitude, times)

    known = (np.abs(latitude) <= 90) & np.isfinite(longitude) & ~np.isnat(times)
    truth = weather.at(latitude[known], longitude[known], times[known]).wind
    east, north = np.full((2, *known.shape), np.nan)
    east[known] = truth.east
    north[known] = truth.north
    return Wind(east, north)


def time_in_name(product: Product) -> np.datetime64:
    """Return the one time of a product whose rows have none of their own; NaT if it has none at all."""
    values = (part.value(product) for part in layout_of(product).filename.parts.values())
    return next((value for value in values if isinstance(value, np.datetime64)), NAT)
