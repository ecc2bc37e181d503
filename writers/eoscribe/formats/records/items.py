"""The lines of a declaration that describe the file itself. Each is derived, so do not annotate it."""

import math
from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.codec import Codec
from eoscribe.codecs.header_values import HeaderCodec, Text
from eoscribe.common.arrays import Array
from eoscribe.formats.records.container import Records
from eoscribe.formats.records.structure import PURPOSE, Purpose, Structure
from eoscribe.schema.header import Derive
from eoscribe.schema.header_items import constant, derived
from eoscribe.schema.product import Product, dimension_sizes, layout_of
from eoscribe.schema.variables import Dimension, computed
from eoscribe.stored.view import as_given, computed_once


def signature(value: Any, codec: HeaderCodec | Codec | None = None) -> Any:
    """Declare a constant header item by which a file is recognised. Text needs no codec."""
    return attrs.evolve(
        constant(value, codec or Text(len(value.encode()))), container_options={PURPOSE: Purpose.SIGNATURE}
    )


def header_size(codec: HeaderCodec | Codec, *, after: str | None = None) -> Any:
    """Declare the size of the header, or of the part that follows the item `after`. The reader goes by it."""

    def size(product: Product) -> int:
        return _structure(product).header.itemsize - _structure(product).size_starts_at

    doc = f"Bytes of header after `{after}`" if after else "Bytes of header"
    return _item(codec, doc, size, Purpose.HEADER_SIZE, after=after)


def record_count(codec: HeaderCodec | Codec) -> Any:
    """Declare the number of records. Without it they run to the end of the file."""
    return _item(codec, "Number of records", lambda product: math.prod(_shape(product)), Purpose.RECORD_COUNT)


def record_size(codec: HeaderCodec | Codec) -> Any:
    """Declare the size of a record. The reader goes by it, and tells the dimensions inside a record from it."""

    def size(product: Product) -> int:
        return _structure(product).record_for(_sizes(product)).dtype.itemsize

    return _item(codec, "Bytes in a record", size, Purpose.RECORD_SIZE)


def record_number(dimensions: Dimension | tuple[Dimension, ...], codec: Codec, *, start: int = 1) -> Any:
    """Declare a variable that numbers the records."""

    def numbers(product: Product) -> Array:
        shape = _shape(product)
        return np.arange(start, start + math.prod(shape)).reshape(shape)

    return computed(dimensions, codec, f"Record number, from {start}", numbers)


def _item(codec: HeaderCodec | Codec, doc: str, value: Derive, purpose: Purpose, **container_options: Any) -> Any:
    return attrs.evolve(derived(codec, doc, value), container_options=container_options | {PURPOSE: purpose})


def _structure(product: Product) -> Structure:
    layout = layout_of(product)
    if not isinstance(layout.container, Records):
        raise TypeError(f"{layout.cls.__name__} declares the sizes of records, but its container is not Records")
    return layout.container.structure(layout)


@computed_once
def _sizes(product: Product) -> dict[str, int]:
    # Measuring a view would unpack every variable.
    return dimension_sizes(as_given(product))


def _shape(product: Product) -> tuple[int, ...]:
    return _structure(product).shape_for(_sizes(product))
