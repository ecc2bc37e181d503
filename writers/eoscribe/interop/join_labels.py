"""Coordinates that stop xarray from joining datasets whose numbers mean different things.

xarray keeps the first dataset's attributes when it joins several. It does refuse a coordinate that only some of them
have along the joined dimension, so each label has a digest of those attributes in its name.
"""

import posixpath
import zlib
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from eoscribe.along_track.agreement import own_meanings
from eoscribe.codecs.cf_attributes import DECODING_ATTRIBUTES, OTHER_PACKING
from eoscribe.codecs.time_units import has_origin
from eoscribe.common.errors import UsageError
from eoscribe.common.messages import plain
from eoscribe.interop.assembly import LABEL_START
from eoscribe.rewrite.bounds import epochs_of_bounds
from eoscribe.rewrite.origin import NO_ORIGIN, origin_of
from eoscribe.schema.product import Product, dimension_sizes, layout_of

if TYPE_CHECKING:
    import xarray

_MEANINGS = f"{LABEL_START}meanings_"
_PACKING = f"{LABEL_START}packing_"


def meaning_labels(product: Product) -> dict[str, Any]:
    """Return a label for a granule whose numbers mean something else than the declaration says, as by its `Slope`."""
    meanings = _as_text([*own_meanings(product), *_own_epochs_of_extra_bounds(product)])
    sizes = dimension_sizes(product)
    track = next((track for track in layout_of(product).tracks if track in sizes), None)
    if not meanings or track is None:
        return {}
    name = posixpath.join(posixpath.dirname(track), _MEANINGS + _digest(meanings))
    return {name: _label(track, sizes[track], meanings)}


def refuse_mixed_meanings(dataset: "xarray.Dataset", own_labels: list[str]) -> None:
    """Refuse a dataset that was merged from granules whose numbers mean different things."""
    for name, label in dataset.variables.items():
        if _MEANINGS in str(name) and (name not in own_labels or label.isnull().any()):
            meanings = label.attrs.get("comment", "an attribute is the granule's own")
            raise UsageError(f"the dataset joins granules that cannot share a file: only in some rows, {meanings}")


def with_packing_labels(dataset: "xarray.Dataset") -> "xarray.Dataset":
    """Label a dataset in which some variables are still packed, as extra ones are.

    It may be joined along the first dimension of its times or of those variables, so each of these gets a label.
    """
    stated: list[tuple[str, str]] = []
    dimensions: set[str] = set()
    for name, variable in dataset.variables.items():
        packing = _packing_attributes(variable)
        stated += [(f"{name}:{key}", str(plain(variable.attrs[key]))) for key in packing]
        if packing or variable.dtype.kind == "M":
            dimensions.update(map(str, variable.dims[:1]))
    if not stated:
        return dataset
    text = _as_text(stated)
    labels = {
        f"{_PACKING}{dimension}_{_digest(text)}": _label(dimension, dataset.sizes[dimension], text)
        for dimension in sorted(dimensions)
    }
    return dataset.assign_coords(labels)


def _packing_attributes(variable: "xarray.Variable") -> list[str]:
    """Return the attributes that a user has to apply to a variable's numbers."""
    names = [name for name in variable.attrs if name in DECODING_ATTRIBUTES or OTHER_PACKING.fullmatch(name)]
    if has_origin(str(variable.attrs.get("units"))):
        names += variable.attrs.keys() & {"units", "calendar"}
    return names


def _own_epochs_of_extra_bounds(product: Product) -> Iterator[tuple[str, str]]:
    """Such bounds count from the epoch of their time, which a dataset does not show."""
    origin = origin_of(product)
    if not product.extras.variables or not origin.packings:
        return
    declared = epochs_of_bounds(layout_of(product), product.extras, NO_ORIGIN)
    for name, epoch in epochs_of_bounds(layout_of(product), product.extras, origin).items():
        if name in product.extras.variables and epoch.time_units != declared.get(name, epoch).time_units:
            yield f"{name}:units", str(epoch.units)


def _as_text(attributes: Iterable[tuple[str, str]]) -> str:
    return "; ".join(f"{location} is {value}" for location, value in sorted(attributes))


def _digest(text: str) -> str:
    return f"{zlib.crc32(text.encode(errors='replace')):08x}"


def _label(dimension: str, size: int, comment: str) -> tuple[Any, ...]:
    return [dimension], np.ones(size, np.int8), {"comment": comment}
