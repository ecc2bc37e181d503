"""`stac_item`: a product's entry for a STAC catalogue."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from eoscribe.common.errors import ReadError, UsageError
from eoscribe.common.reporting import warnings_about
from eoscribe.files.opening import open_source
from eoscribe.files.paths import PathLike, path_or_url, sha256_of, stamp_of
from eoscribe.files.urls import PathOrUrl
from eoscribe.interop.periods import Period, period_of
from eoscribe.io.detect import detect
from eoscribe.io.read import read_whole, report_reading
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
    from eoscribe.interop.footprints import geojson_of

    place = path_or_url(path)
    with WatchingSignals(), open_source(place) as source, warnings_about(source.path):
        found = detect(source)
        product = read_whole(source, found)
        report_reading(source, found)
        period = period_of(product, found.contents)
    if period is None:
        raise UsageError(f"{place} has no times, which a STAC item needs")
    return {
        "type": "Feature",
        "stac_version": STAC_VERSION,
        "stac_extensions": [_FILE_EXTENSION],
        "id": _SUFFIXES.sub("", place.name) or place.name,
        **geojson_of(product),
        "properties": _properties(product, period),
        "links": [],
        "assets": {"data": _asset(product, place)},
    }


def _properties(product: Product, period: Period) -> dict[str, str]:
    layout = layout_of(product)
    start, stop = (f"{np.datetime_as_string(time, 'us')}Z".replace(".000000Z", "Z") for time in period)
    properties = {"title": layout.title, "datetime": start, "start_datetime": start, "end_datetime": stop}
    if platform := platform_of(product):
        properties["platform"] = re.sub(r"[\s_]+", "-", platform.lower())
    return properties | {"eoscribe:product": layout.id}


def _asset(product: Product, place: PathOrUrl) -> dict[str, Any]:
    try:
        with WatchingSignals():
            stamp = stamp_of(place)
            checksum = _SHA256 + sha256_of(place)
    except OSError as cause:
        raise ReadError(place, "unreadable", f"{cause.strerror}.") from cause
    asset: dict[str, Any] = {
        "href": str(place.absolute() if isinstance(place, Path) else place),
        "type": _media_type(product, place.name),
        "roles": ["data"],
    }
    if stamp:
        asset["file:size"] = stamp[0]
    return asset | {"file:checksum": checksum}


def _media_type(product: Product, name: str) -> str:
    if origin_of(product).gzipped:
        return "application/gzip"
    description = layout_of(product).container.settings.description
    is_packed = name.lower().endswith((".bz2", ".zip", ".tar"))
    fitting = (kind for word, kind in _MEDIA_TYPES.items() if description.startswith(word) and not is_packed)
    return next(fitting, "application/octet-stream")
