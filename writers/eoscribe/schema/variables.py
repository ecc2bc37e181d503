"""Declaring a product's dimensions and variables."""

from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from typing import Any, cast

import attrs
import numpy as np

from eoscribe.codecs.cf_attributes import stated_factor
from eoscribe.codecs.codec import Codec
from eoscribe.codecs.epoch import Epoch, packing_of
from eoscribe.codecs.header_values import Text
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.codecs.text_arrays import TextArray
from eoscribe.codecs.time_text import TimeText
from eoscribe.common.arrays import Array

SPEC = "eoscribe"  # the key of a field's declaration in its attrs metadata


class _Missing(Enum):
    MISSING = "missing"


MISSING = _Missing.MISSING
"""The default of a variable that is written as missing when it is left out."""


def _hashable(size: int | Sequence[int] | None) -> int | Sequence[int] | None:
    return tuple(size) if isinstance(size, list) else size


@attrs.frozen(cache_hash=True)
class Dimension:
    """A dimension of variables.

    Args:
        name: As in the file. One that belongs to a netCDF-4 group has the group's path: "data_20/time".
        size: Its one size, or its possible sizes. None allows any.
        time: If it runs along the track, the field that holds its times.
        default: The size when no given variable has this dimension, and in synthetic data.
        aliases: Other names that a file may have for it.
        unlimited: The file lets other programs extend it.
    """

    name: str
    size: int | Sequence[int] | None = attrs.field(default=None, converter=_hashable)
    time: str | None = attrs.field(default=None, kw_only=True)
    default: int | None = attrs.field(default=None, kw_only=True)
    aliases: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    unlimited: bool = attrs.field(default=False, kw_only=True)

    @property
    def sizes(self) -> Sequence[int] | None:
        return (self.size,) if isinstance(self.size, int) else self.size

    @property
    def usual(self) -> int:
        """The size to use when no array gives one."""
        return self.default or (self.sizes[0] if self.sizes else 1)

    @property
    def sizes_text(self) -> str:
        if isinstance(self.sizes, range):
            return f"{self.sizes[0]} to {self.sizes[-1]}"
        return " or ".join(map(str, self.sizes)) if self.sizes else "1 or more"

    def allows(self, size: int) -> bool:
        return size >= 1 if self.sizes is None else size in self.sizes


@attrs.frozen(eq=False, kw_only=True)
class Variable:
    """The declaration of one variable, as a container's `attributes` function gets it.

    `field` is its name in the model, and `name` its path in the file. `dimensions`, `codec`, `long_name` and
    `attributes` are as they were declared.
    """

    dimensions: tuple[Dimension, ...]
    codec: Codec
    long_name: str
    attributes: dict[str, Any]
    field: str = ""
    name: str = ""
    group: str = ""
    aliases: tuple[str, ...] = ()
    required: bool = False
    optional: bool = False
    otherwise: Callable[[Any], Any] | None = None
    derive: Callable[[Any], Any] | None = None
    given: bool = True

    @property
    def characters(self) -> Dimension | None:
        """The further dimension that text takes in the file."""
        if isinstance(self.codec, TimeText | TextArray) and self.codec.characters:
            return Dimension(self.codec.characters, self.codec.width)
        return None

    @property
    def ignores_scale_factor(self) -> bool:
        """Whether the file has a `scale_factor` that does not apply to the values, as on some flag words."""
        if "scale_factor" not in self.attributes or not isinstance(self.codec, Whole):
            return False
        return not is_same_factor(self.attributes["scale_factor"], self.codec.scale)

    @property
    def stored_dtype(self) -> np.dtype[Any]:
        """The type in the file. With the attribute `_Unsigned`, that of unsigned numbers is the signed one."""
        dtype = self.codec.dtype
        is_marked = dtype.kind == "u" and str(self.attributes.get("_Unsigned")).lower() == "true"
        return np.dtype(f"i{dtype.itemsize}") if is_marked else dtype

    @property
    def stored_dimensions(self) -> tuple[Dimension, ...]:
        return (*self.dimensions, self.characters) if self.characters else self.dimensions

    def shape(self, sizes: Mapping[str, int]) -> tuple[int, ...]:
        return tuple(sizes.get(dimension.name, dimension.usual) for dimension in self.dimensions)

    def value(self, product: object) -> Array | None:
        """Return the values that a file of this product holds."""
        values = self.derive(product) if self.derive else getattr(product, self.field)
        return None if values is None else self.codec.convert(values)

    def __get__(self, product: Any, owner: Any) -> Any:
        """Let a computed variable be read like any other, also from a stored view."""
        if product is None:
            return self
        view = product._state.view
        if view and (view.original is not None or self.field in view.unpackers):
            return view.value(self.field)
        return self.value(product)


def _tuple(dimensions: Dimension | tuple[Dimension, ...]) -> tuple[Dimension, ...]:
    listed = tuple(dimensions) if isinstance(dimensions, tuple | list) else (dimensions,)
    if not all(isinstance(dimension, Dimension) for dimension in listed):
        raise TypeError(f"dimensions are Dimension objects, not {dimensions!r}")
    return listed


def is_same_factor(stated: Any, declared: float) -> bool:
    """Return whether an attribute is a codec's scale or offset, perhaps as a float32."""
    try:
        return stated_factor({"factor": np.asarray(stated)}, "factor", declared) == declared
    except ValueError:
        return False


def _declared(
    dimensions: Dimension | tuple[Dimension, ...], codec: Codec | Text, long_name: str, attributes: dict[str, Any]
) -> Variable:
    if isinstance(codec, Text):
        codec = TextArray(codec.width, codec.characters)
        if codec.characters and not codec.width:
            raise TypeError("text along a dimension of characters needs a width")
    if not isinstance(codec, Codec):
        raise TypeError(f"a variable is stored by Real, Whole, Epoch, TimeText or Text, not {codec!r}")
    if isinstance(attributes.get("attributes"), Mapping):
        keywords = {name: value for name, value in attributes.items() if name != "attributes"}
        attributes = {**keywords, **attributes["attributes"]}
    marks = np.asarray(attributes.get("missing_value"))
    packing = packing_of(codec)
    if marks.dtype.kind in "iuf" and packing:
        packing = packing.with_other_fills(marks.reshape(-1).tolist())
        codec = attrs.evolve(codec, packing=cast(Real, packing)) if isinstance(codec, Epoch) else packing
    return Variable(dimensions=_tuple(dimensions), codec=codec, long_name=long_name, attributes=attributes)


def variable(
    dimensions: Dimension | tuple[Dimension, ...],
    codec: Codec | Text,
    long_name: str,
    *,
    default: Any = attrs.NOTHING,
    name: str = "",
    group: str = "",
    aliases: tuple[str, ...] = (),
    otherwise: Callable[[Any], Any] | None = None,
    adjust: Callable[[Any], Any] | None = None,
    **attributes: Any,
) -> Any:
    """Declare a variable as a field.

    Args:
        dimensions: In the file's order. A scalar has `()`.
        codec: How it is stored: `Real`, `Whole`, `Epoch`, `TaiEpoch`, `TimeText` or `Text`.
        long_name: What it is, in a few words. An empty one is not stored.
        default: Without one it is required. With `MISSING` it is written as missing when it is left out, and with
            None it is left out of the file.
        name: Its name in the file, if that is not the field's.
        group: The path of the group that it is in.
        aliases: Other names that a file may have for it, in its group. One with a slash is a whole path.
        otherwise: Gives its values from the product when it is left out. The default must be `MISSING`.
        adjust: Gives the values to store, where the rest of the product decides part of them, as with summary bits.
        attributes: Its attributes. One that the codec gives too must agree with it, and may choose its type, or be
            None to leave it out. Give those whose names cannot be keywords as `attributes={"max rate": 5}`.
    """
    if default is not attrs.NOTHING and default is not MISSING and default is not None:
        raise TypeError("the default of a variable is MISSING or None")
    spec = attrs.evolve(
        _declared(dimensions, codec, long_name, attributes),
        name=name,
        group=group,
        aliases=tuple(f"{group}/{alias}" if group and "/" not in alias else alias for alias in aliases),
        required=default is attrs.NOTHING,
        optional=default is None,
        otherwise=otherwise,
        derive=adjust,
    )
    return attrs.field(default=default, metadata={SPEC: spec})


def computed(
    dimensions: Dimension | tuple[Dimension, ...],
    codec: Codec | Text,
    long_name: str,
    value: Callable[[Any], Any],
    *,
    name: str = "",
    group: str = "",
    optional: bool = False,
    **attributes: Any,
) -> Any:
    """Declare a variable that `value(product)` gives at each write. It is no field: do not annotate it.

    If it is `optional`, a file may lack it, and a value of None leaves it out. `dimensions`, `codec`, `long_name`,
    `name`, `group` and `attributes` are as in `variable`.
    """
    return attrs.evolve(
        _declared(dimensions, codec, long_name, attributes),
        name=name,
        group=group,
        optional=optional,
        derive=value,
        given=False,
    )
