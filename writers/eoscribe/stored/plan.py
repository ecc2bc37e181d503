"""What a declaration fixes for every file of its product, worked out once."""

import copy
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NoReturn, cast

import attrs
import numpy as np

from eoscribe.codecs.cf_attributes import default_fill, with_stated_sign
from eoscribe.codecs.epoch import packing_of
from eoscribe.codecs.physical_values import decoder
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.common.arrays import Array
from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.variables import StoredVariable
from eoscribe.parallel.forking import cached_property
from eoscribe.schema.header import Entry
from eoscribe.schema.labelled_arrays import as_it_applies
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Variable
from eoscribe.stored.own_packing import OwnPacking, own_packing


class _UnreadableData:
    """Stands in for a variable's numbers, to find out whether its attributes depend on them."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise LookupError

    __getattr__ = __array__ = __getitem__ = __len__ = __bool__ = __eq__ = __ne__ = __repr__ = _refuse


class VariablePlan:
    """How one variable is stored in every file of its product, or in one file that has a `packing` of its own.

    Attributes:
        variable: Its declaration, with the codec that stores it.
        own: The attributes that it has in those files, apart from what its values add.
        is_fixed: Its attributes do not depend on its values.
        stated: Those of `own` that the declaration gives. The container adds the others.
        signed: The file's type, if it stores unsigned numbers as signed ones.
    """

    def __init__(self, layout: Layout, variable: Variable) -> None:
        self._layout = layout
        self.variable = variable
        self.packing: OwnPacking | None = None
        self.dimensions = tuple(dimension.name for dimension in variable.stored_dimensions)
        try:
            self.own = layout.container.settings.attributes(variable, cast(Array, _UnreadableData()))
            self.is_fixed = True
        except Exception:  # a declaration's own code may fail on the stand-in in any way
            self.own = layout.own_attributes(variable)
            self.is_fixed = False
        added = layout.container.settings.added_attributes(variable)
        self.stated = {name: value for name, value in self.own.items() if name not in added}
        self.signed = None if variable.stored_dtype == variable.codec.dtype else variable.stored_dtype
        self._signature = _signature(variable.stored_dtype, self.dimensions, self.own)
        self._decoders: dict[bool, Callable[[Array], Array]] = {}

    def packing_in(self, stored: StoredVariable) -> OwnPacking | None:
        """Return a file's own way to store the variable, or None if a rewrite has the declared one."""
        if not self._layout.container.settings.keeps_storage or not self.is_fixed:
            return None
        try:
            return own_packing(self.variable, self.own, stored)
        except ValueError:  # decoding reports it
            return None

    def with_packing(self, packing: OwnPacking | None) -> "VariablePlan":
        """Return the plan for a file that has its own packing. It is for writing: a reader goes by the file."""
        if packing is None:
            return self
        plan = copy.copy(self)
        plan.packing = packing
        plan.variable = attrs.evolve(self.variable, codec=packing.codec(self.variable.codec))
        plan.own = packing.applied_to(self.own)
        return plan

    def attributes(self, stored: StoredVariable) -> dict[str, Stored]:
        """Return the attributes that the writer gives these numbers. They are read only if that depends on them."""
        # Another producer's file may have integers for floats, which a declaration's own code does not expect.
        is_other_kind = (stored.dtype.kind in "iu") != (self.variable.stored_dtype.kind in "iu")
        if self.is_fixed or is_other_kind:
            return dict(self.own)
        return self._layout.container.settings.attributes(self.variable, stored.data)

    def pack(self, values: Array, check: FieldCheck) -> Array:
        """Return the numbers that the file holds for some values."""
        numbers = self.variable.codec.encode(values, check)
        numbers = numbers.view(self.signed) if self.signed else numbers
        unwritten = self._unwritten_number()
        if unwritten is not None:
            reason = "equal to NetCDF's default fill"
            check.warn("fill-collision", numbers == unwritten, reason, outcome="They read back as missing.")
        return numbers

    def _unwritten_number(self) -> float | None:
        """Return the integer that reads back as missing although the codec has no fill."""
        settings = self._layout.container.settings
        packing = packing_of(self.variable.codec)
        if not (settings.keeps_storage and settings.has_default_fill) or packing is None:
            return None
        if packing.fill is not None or packing.dtype.kind == "f":
            return None
        return default_fill(self.variable.stored_dtype, {})

    def matches(self, stored: StoredVariable) -> bool:
        """Return whether a file's variable has just the declared type, dimensions and attributes."""
        return _signature(stored.dtype, stored.dimensions, stored.attributes) == self._signature

    def decoder(self, stored: StoredVariable, *, as_declared: bool) -> Callable[[Array], Array]:
        """Return the function from any part of a file's numbers to values. Raise ValueError if there is none."""
        if as_declared and stored.has_default_fill in self._decoders:
            return self._decoders[stored.has_default_fill]
        decode = self._new_decoder(stored)
        if as_declared:
            self._decoders[stored.has_default_fill] = decode
        return decode

    def _new_decoder(self, stored: StoredVariable) -> Callable[[Array], Array]:
        codec = self.variable.codec
        packing = self.packing_in(stored) if packing_of(codec) else None
        if packing is None:
            return decoder(codec, as_it_applies(self.variable, stored), self.stated, in_product_file=True)
        own_codec = packing.codec(codec)
        attributes = stored.attributes
        return lambda data: own_codec.decode(with_stated_sign(data, attributes))

    @cached_property
    def range_check(self) -> Callable[[Array], bool] | None:
        """Tells from numbers that are stored as declared that all are valid. None if the field has no valid range."""
        codec = self.variable.codec
        if not codec.valid_text:
            return None
        packing = packing_of(codec)
        if packing and packing.valid_text == codec.valid_text and not self.signed:
            return packing.has_only_valid
        return lambda _: False


@cache
def plans_of(layout: Layout) -> Mapping[str, VariablePlan]:
    """Return the plan of each variable, by its name in the file."""
    return {variable.name: VariablePlan(layout, variable) for variable in layout.variables}


def plans_with(layout: Layout, packings: Mapping[str, OwnPacking]) -> Mapping[str, VariablePlan]:
    """Return the plans for a file in which some variables have their own packing."""
    if not packings:
        return plans_of(layout)
    return {name: plan.with_packing(packings.get(name)) for name, plan in plans_of(layout).items()}


@cache
def constants_of(layout: Layout) -> Mapping[Entry, Stored]:
    """Return the stored form of each derived item that has one sound value for every file."""
    constants = {}
    for entry in layout.entries:
        if entry.deriving_item is entry.item and entry.item.fixed is not None:
            value = entry.item.convert(entry.item.fixed)
            check = FieldCheck(entry.location, value)
            stored = entry.codec.encode(value, check)
            if not check.findings:
                constants[entry] = stored
    return constants


def _signature(dtype: np.dtype[Any], dimensions: tuple[str, ...], attributes: Mapping[str, Stored]) -> tuple[Any, ...]:
    values = {
        name: value if isinstance(value, str) else (value.dtype, value.tobytes()) for name, value in attributes.items()
    }
    return dtype.kind, dtype.itemsize, dimensions, values
