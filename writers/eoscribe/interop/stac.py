"""`stac_item`: a product's entry for a STAC catalogue."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from eoscribe.common.arrays import as_floats
from eoscribe.common.errors import ReadError, UsageError, import_extra
from eoscribe.files.paths import PathLike, path_or_url, sha256_of, stamp_of
from eoscribe.interop.footprints import bounds_of, footprint, grid_footprint
from eoscribe.interop.periods import period_of
from eoscribe.io.read import read
from eoscribe.parallel.signals import WatchingSignals
from eoscribe.rewrite.origin import origin_of
from eoscribe.schema.product import Product, layout_of
from eoscribe.stored.platform import platform_of

STAC_VERSION = "1.1.0"

_FILE_EXTENSION = "https://stac-extensions.github.io/file/v2.1.0/schema.json"
_SHA256 = "1220"  # the start of its multihash
_MEDIA_TYPES = {"netCDF": "application/netcdf", "HDF5": "application/x-hdf5", "BUFR": "application/bufr"}
_SUFFIXES = re.compile(r"(\.(nc4?|h5|he5|hdf5?|bufr|gz|bz2|zip|tar))+$", re.IGNORECASE)


def stac_item(path: PathLike) -> dict[str, Any]:
    """Return a STAC 1.1 item for a file, with its times, platform, footprint, size and checksum.

    It needs the extra `stac`. The geometry is None if the product has no positions.

    Raises:
        ReadError: The file cannot be read.
        UsageError: The product has no times, which every item needs.
    """
    shapely = import_extra("shapely", "stac")
    place = path_or_url(path)
    product = read(place)
    layout = layout_of(product)
    span = period_of(product, place)
    if span is None:
        raise UsageError(f"{place} has no times, which a STAC item needs")
    start, stop = (f"{np.datetime_as_string(time, 'us')}Z".replace(".000000Z", "Z") for time in span)
    properties = {"title": layout.title, "datetime": start, "start_datetime": start, "end_datetime": stop}
    if platform := platform_of(product):
        properties["platform"] = re.sub(r"[\s_]+", "-", platform.lower())
    geometry = _geometry(product)
    try:
        with WatchingSignals():
            stamp = stamp_of(place)
            checksum = _SHA256 + sha256_of(place)
    except OSError as cause:
        raise ReadError(place, "unreadable", f"{cause.strerror}.") from cause
    asset = {
        "href": str(place.absolute() if isinstance(place, Path) else place),
        "type": _media_type(product, place.name),
        "roles": ["data"],
        **({"file:size": stamp[0]} if stamp else {}),
        "file:checksum": checksum,
    }
    return {
        "type": "Feature",
        "stac_version": STAC_VERSION,
        "stac_extensions": [_FILE_EXTENSION],
        "id": _SUFFIXES.sub("", place.name) or place.name,
        "geometry": None if geometry is None else json.loads(shapely.to_geojson(geometry)),
        **({} if geometry is None else {"bbox": bounds_of(geometry)}),
        "properties": properties | {"eoscribe:product": layout.id},
        "links": [],
        "assets": {"data": asset},
    }


def _geometry(product: Product) -> Any:
    layout = layout_of(product)
    arrays = [getattr(product, field) for field in layout.position or ()]
    if not layout.position or any(array is None for array in arrays):
        return None
    north, east = (np.atleast_1d(as_floats(array).squeeze()) for array in arrays)
    if len({layout.dimensions_of(field) for field in layout.position}) > 1:  # a grid
        north, east = np.broadcast_arrays(north.reshape(-1, 1), east.reshape(1, -1))
    cells = north.reshape(len(north), -1), east.reshape(len(east), -1)
    dimensions = layout.dimensions_of(layout.position[0])
    is_swath = dimensions is None or any(each.time for each in dimensions)
    grid = None if is_swath else grid_footprint(*cells)
    return footprint(*cells) if grid is None else grid


def _media_type(product: Product, name: str) -> str:
    if origin_of(product).gzipped:
        return "application/gzip"
    description = layout_of(product).container.settings.description
    is_packed = name.lower().endswith((".bz2", ".zip", ".tar"))
    fitting = (kind for word, kind in _MEDIA_TYPES.items() if description.startswith(word) and not is_packed)
    return next(fitting, "application/octet-stream")
