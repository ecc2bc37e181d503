"""What a conversion cannot carry over."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from eoscribe.codecs.numbers import Real
from eoscribe.codecs.packing import Packing
from eoscribe.common.arrays import Array, missing
from eoscribe.common.findings import warning
from eoscribe.common.messages import counted
from eoscribe.common.reporting import warn
from eoscribe.rewrite.origin import Origin, origin_of, with_origin
from eoscribe.schema.product import Product, layout_of

P = TypeVar("P", bound=Product)


class Losses:
    """Gathers what one conversion loses, for a single warning."""

    def __init__(self, source: Product, target: type[Product]) -> None:
        self._source = source
        self._target = layout_of(target)
        self._notes: list[str] = []

    def note(self, text: str) -> None:
        self._notes.append(text)

    def no_place_for(self, *locations: str) -> None:
        """Name those of these variables and header fields that hold something other than their default."""
        source = self._source
        lost = [location for location in locations if _holds_something(source, location)]
        if source.extras.attributes or source.extras.variables:
            lost.append("extras")
        if lost:
            self.note(f"no place for {', '.join(lost)}")

    def fitted(self, arrays: Mapping[str, Any]) -> dict[str, Any]:
        """Return copies of the target's variables, with the values that it cannot hold as missing."""
        codecs = {variable.field: variable.codec for variable in self._target.fields}
        fitted = {}
        for field, given in arrays.items():
            codec = codecs[field]
            fitted[field] = values = codec.convert(given).copy()
            if not isinstance(codec, Packing) or codec.fill is None:
                continue
            unfit = _unfit(codec, values)
            if unfit.any():
                values[unfit] = np.nan if isinstance(codec, Real) else np.ma.masked
                self.note(f"{counted(int(unfit.sum()), 'value')} of {field} out of its range, now missing")
        return fitted

    def report(self) -> None:
        if self._notes:
            location = f"{layout_of(self._source).id} to {self._target.id}"
            warn(warning("conversion-loss", location, "; ".join(self._notes) + "."))


def _holds_something(product: Product, location: str) -> bool:
    for entry in layout_of(product).entries:
        if entry.location == location:
            return bool(entry.value(product) != entry.item.default)
    return not missing(getattr(product, location)).all()


def _unfit(codec: Packing, values: Array) -> Array:
    if codec.advisory:
        return np.zeros(values.shape, bool)
    is_fill = (codec.numbers(np.asarray(values)) == codec.fill) & ~missing(values) & (codec.collision == "error")
    return np.asarray(codec.outside(values) | is_fill)


def with_odd_codes(converted: P, source: Product, fields: Mapping[str, str]) -> P:
    """Let a conversion's result keep the header codes that its source file had beyond the specification's.

    `fields` has the result's name for each header field that was copied.
    """
    odd = origin_of(source).out_of_range
    kept = {f"header.{new}": odd[f"header.{old}"] for old, new in fields.items() if f"header.{old}" in odd}
    return with_origin(converted, Origin(out_of_range=kept))
