"""Extras that sum up a product's rows, such as `actual_range`: whether they still cover its values."""

import contextlib
from typing import Any

import numpy as np

from eoscribe.codecs.packing import Packing, can_store
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.codecs.times import to_times
from eoscribe.common.arrays import Array, missing
from eoscribe.common.errors import UnderivableError
from eoscribe.common.findings import Finding, warning
from eoscribe.common.messages import plain, quoted
from eoscribe.schema.product import Product
from eoscribe.schema.variables import Variable
from eoscribe.stored.coverage import time_span

COVERAGE_ENDS = {"time_coverage_start": 0, "time_coverage_end": 1}
_COVERAGE_TOLERANCE = np.timedelta64(1, "m")


def actual_range(variable: Variable, values: Array | None, old: Any) -> Array | None:
    """Return the least and the greatest value, in the type of the `old` attribute, or None if that cannot be done.

    Integers are taken to be stored numbers, as CF has them for a packed variable.
    """
    old = np.asarray(old)
    codec = variable.codec
    if values is None or old.dtype.kind not in "iuf" or old.size != 2 or not isinstance(codec, Packing):
        return None
    present = np.asarray(values)[~missing(values)]
    if not present.size or not np.isfinite(present).all():
        return None
    stored = codec.encode(codec.convert(present), FieldCheck(variable.field, present, "keep"))
    ends = np.array([stored.min(), stored.max()])
    if old.dtype.kind == "f":
        return np.sort(codec.physical(ends)).astype(old.dtype)  # a negative scale reverses them
    return ends.astype(old.dtype) if all(can_store(old.dtype, end) for end in ends.tolist()) else None


def covers(outer: Array, inner: Array) -> bool:
    """Return whether one range has another in it, to the precision of float32."""
    slack = 1e-6 * float(np.abs(inner, dtype=np.float64).max())
    return bool(outer[0] - slack <= inner[0] and inner[1] <= outer[1] + slack)


def stale_time_coverage(product: Product) -> list[Finding]:
    """Return a warning for each end of an extra time coverage that the product's times lie beyond."""
    findings = []
    for name, end in COVERAGE_ENDS.items():
        with contextlib.suppress(KeyError, ValueError, UnderivableError):
            stated = product.extras.attributes[name]
            limit = to_times(np.array(str(stated)))
            found = time_span(product)[end]
            beyond = found - limit if end else limit - found
            if beyond > _COVERAGE_TOLERANCE:
                message = f"is {quoted(stated)}, but the data has {plain(found)}. Correct it in extras.attributes."
                findings.append(warning("attribute-value", f":{name}", message))
    return findings
