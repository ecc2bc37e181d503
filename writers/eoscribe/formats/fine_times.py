"""Times that a file stores as float64 with digits below a nanosecond, which is the step of the model's times.

A product remembers those numbers. Wherever a time is still the same, a rewrite stores its number again.
"""

import attrs
import numpy as np

from eoscribe.codecs.cf_attributes import units_in
from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.numbers import Real
from eoscribe.codecs.time_units import parse_time_units
from eoscribe.common.arrays import Array
from eoscribe.contents.contents import Contents
from eoscribe.contents.variables import StoredVariable
from eoscribe.schema.product import Layout

_COARSE = 4  # nanoseconds between neighbouring floats, from which on each has a time of its own
_NO_TIME = 2.0**66  # nanoseconds: a larger number is a fill


def with_fine_times_noted(contents: Contents, layout: Layout) -> Contents:
    """Return a file's contents with the numbers in its storage that its times would not give again."""
    noted = {}
    for variable in layout.fields:
        stored = contents.variables.get(variable.name)
        if stored is None or not variable.codec.is_time or not _may_be_fine(stored):
            continue
        numbers = stored.part(()).data  # a part does not keep what it reads
        if not np.array_equal(_through_times(numbers, stored), numbers, equal_nan=True):
            noted[variable.name] = numbers.astype("<f8").tobytes()
    return attrs.evolve(contents, storage=attrs.evolve(contents.storage, fine_times=noted))


def with_fine_times_restored(contents: Contents) -> Contents:
    variables = dict(contents.variables)
    for name, raw in contents.storage.fine_times.items():
        stored = variables.get(name)
        if stored is not None and _step(stored):
            numbers = restored(stored, np.frombuffer(raw, "<f8"))
            variables[name] = StoredVariable(stored.dimensions, numbers, stored.attributes)
    return attrs.evolve(contents, variables=variables)


def restored(stored: StoredVariable, source: Array) -> Array:
    """Return a variable's numbers, with that of the `source` in the place of each that is the same time."""
    if not _step(stored):
        return stored.data
    numbers = stored.data.reshape(-1)
    source = source.reshape(-1)
    rounded = _through_times(source, stored)
    order = np.argsort(rounded, kind="stable")
    places = order[np.searchsorted(rounded[order], numbers).clip(max=source.size - 1)]
    if source.size == numbers.size:  # two numbers may have one time
        places = np.where(rounded == numbers, np.arange(source.size), places)
    return np.where(rounded[places] == numbers, source[places], numbers).reshape(stored.shape)


def _step(stored: StoredVariable) -> int:
    """Return the nanoseconds in a unit, or 0 if the variable does not hold times as float64."""
    if stored.dtype.str[1:] != "f8":
        return 0
    try:
        return parse_time_units(units_in(stored.attributes) or "").step
    except ValueError:
        return 0


def _is_fine(numbers: Array, step: int) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray(np.spacing(np.abs(numbers)) * step < _COARSE)


def _may_be_fine(stored: StoredVariable) -> bool:
    """Most epochs lie years before the data. The first number shows that, and spares reading the rest."""
    step = _step(stored)
    if not step or not all(stored.shape):
        return False
    first = stored.part((slice(0, 1),) * len(stored.shape)).data
    is_time = abs(first.item()) * step < _NO_TIME and first.item() > 0
    return not is_time or bool(_is_fine(first, step).all())


def _through_times(numbers: Array, stored: StoredVariable) -> Array:
    """Return what becomes of some of a variable's numbers when they are read as times and stored again."""
    unit = (units_in(stored.attributes) or "").split()[0]
    codec = Epoch("1970-01-01", Real("f8", units=f"{unit} since 1970-01-01"))
    is_fine = _is_fine(numbers, _step(stored))
    result = numbers.copy()
    result[is_fine] = codec.seconds(codec.times(numbers[is_fine].astype(np.float64)))
    return result
