"""A sample's variables as fields, each with a codec that stores the sample's own numbers again."""

from collections import Counter
from collections.abc import Iterator, Mapping
from posixpath import basename, dirname
from typing import Any

import attrs
import numpy as np

from eoscribe.along_track.summaries import is_summary
from eoscribe.codecs.cf_attributes import FLAG_ATTRIBUTES, PACKING_ATTRIBUTES, units_in
from eoscribe.codecs.codec import Codec
from eoscribe.codecs.header_values import Text
from eoscribe.codecs.leap_seconds import TaiEpoch
from eoscribe.codecs.numbers import Whole
from eoscribe.codecs.physical_values import decoder
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.codecs.time_units import has_origin
from eoscribe.common.arrays import missing
from eoscribe.common.findings import errors_in
from eoscribe.common.units import same_unit
from eoscribe.contents.attribute_values import Stored, is_identical
from eoscribe.contents.variables import StoredVariable
from eoscribe.formats.attributes import cf_attributes, typed
from eoscribe.formats.fine_times import restored
from eoscribe.scaffold.axes import Axes
from eoscribe.scaffold.codecs import OTHER_FILL, number_codecs, text_codecs
from eoscribe.scaffold.flag_tables import has_every_meaning
from eoscribe.scaffold.other_scales import guess_about_scale
from eoscribe.scaffold.python_text import Names, snake_case
from eoscribe.scaffold.samples import PLAIN_HDF5, Sample
from eoscribe.schema.declaration_checks import packing_errors
from eoscribe.schema.variables import SPEC, Variable, variable

# Names that a class body needs for itself.
RESERVED = ("d", "np", "self", "str", "int", "float", "tuple")
_PRODUCT_MEMBERS = ("header", "extras", "quicklook")
_MOST_FINE_TIMES = 1_000_000  # a product and its dataset carry a copy of their numbers
_MOST_OUT_OF_ORDER = 0.01  # of a track's rows


@attrs.define(eq=False, kw_only=True)
class Field:
    """A variable to declare. `stated` has the sample's attributes, and `attributes` those that must be spelt out.

    `path` is its place in the file, and `name` its name in Python.
    """

    path: str
    dimensions: tuple[str, ...]
    codec: Codec | Text
    stated: dict[str, Stored]
    attributes: dict[str, Any] = attrs.Factory(dict)
    name: str = ""
    is_optional: bool = False
    is_sorted: bool = True  # of times
    labels: Mapping[str, int] | None = None  # of its enum type
    guesses: list[str] = attrs.Factory(list)

    @property
    def group(self) -> str:
        return dirname(self.path)

    @property
    def name_in_group(self) -> str:
        return basename(self.path)

    @property
    def long_name(self) -> str:
        stated = self.stated.get("long_name")
        return stated if isinstance(stated, str) else ""

    @property
    def is_time(self) -> bool:
        return isinstance(self.codec, Codec) and self.codec.is_time

    def attribute_text(self, attribute: str) -> str:
        """Return one of the sample's attributes as lower-case text, which is empty if it has none."""
        return str(self.stated.get(attribute, "")).strip().lower()


def fields_of(samples: list[Sample], axes: Axes, notes: list[str]) -> tuple[list[Field], Names]:
    """Return the variables that can be declared, and the names in their class. The others are listed in `notes`."""
    fields = []
    for path in dict.fromkeys(path for sample in samples for path in sample.contents.variables):
        having = [sample for sample in samples if path in sample.contents.variables]
        try:
            field = _field(path, having, axes)
        except (ValueError, OverflowError) as reason:
            notes.append(f"The variable {path} is not declared: it {reason}. A rewrite keeps it.")
        else:
            field.is_optional = len(having) < len(samples)
            fields.append(field)
    if not fields:
        notes += map(str, samples[0].contents.unread)
    return fields, _give_names(fields)


def _give_names(fields: list[Field]) -> Names:
    """Name each field after its variable, and after as many of its groups as tell it from the others."""

    def candidate(field: Field, depth: int) -> str:
        return snake_case(" ".join(field.path.split("/")[-depth:]))

    names = Names("value_", RESERVED + _PRODUCT_MEMBERS)
    deepest = max((f.path.count("/") for f in fields), default=0)
    counts = {depth: Counter(candidate(field, depth) for field in fields) for depth in range(1, deepest + 2)}
    for field in fields:
        unique = (depth for depth, count in counts.items() if count[candidate(field, depth)] == 1)
        field.name = names.new(candidate(field, next(unique, 1)))
    return names


def _field(path: str, samples: list[Sample], axes: Axes) -> Field:
    """Raise ValueError with the reason why a variable cannot be declared."""
    # The widest type goes first, since it holds the values of all.
    samples = sorted(samples, key=lambda each: -each.contents.variables[path].dtype.itemsize)
    sample = samples[0]
    versions = [each.contents.variables[path] for each in samples]  # the variable as each sample has it
    stored = versions[0]
    dimensions = axes.of_variable[path]
    labels = sample.contents.storage.form(path).labels
    if len({(each.dimensions, len(each.shape), each.dtype.kind in "SU") for each in versions}) > 1:
        raise ValueError("has other dimensions or another kind of type in another sample")
    if sample.has_values and not all(stored.shape):
        raise ValueError("has no values")
    stored = stored.relabelled(stored.dimensions, stored.attributes)  # so that its numbers are not held afterwards
    codecs: Iterator[Codec | Text]
    if stored.dtype.kind == "S" and sample.kind != PLAIN_HDF5 and axes.is_characters(dimensions):
        codecs = text_codecs(stored, (dimensions[-1], max(axes.sizes[dimensions[-1]])), sample.has_values)
        dimensions = dimensions[:-1]
    elif stored.dtype.kind in "SU":
        codecs = text_codecs(stored, None, sample.has_values)
    else:
        codecs = number_codecs(path, stored, sample.has_values, labels)

    stated = _shared_attributes(versions)
    candidates = (Field(path=path, dimensions=dimensions, codec=each, stated=stated, labels=labels) for each in codecs)
    field = _first_that_fits(candidates, stored, sample.has_values)
    if not field.is_time and not all(same_unit(units_in(each.attributes), units_in(stated)) for each in versions):
        raise ValueError("has other units in another sample")
    if isinstance(field.codec, Codec) and field.is_time and sample.has_values:
        field.is_sorted = all(_is_sorted(field.codec, each) for each in versions)
    field.guesses = [*_guesses(field), *guess_about_scale(path, sample.contents)]
    if varying := [name for name in stored.attributes if name not in stated and not _is_of_one_file(name)]:
        field.guesses.append(f"the samples differ in {', '.join(varying)}, so only a rewrite has that.")
    return field


def _first_that_fits(candidates: Iterator[Field], stored: StoredVariable, has_values: bool) -> Field:
    """Return the first field that stores the sample's numbers again. Raise ValueError with why the last does not."""
    reason = ""
    for field in candidates:
        field.attributes = _attributes_to_declare(field)
        reason = _why_unfit(_as_variable(field), stored, has_values)
        if not reason:
            return field
    raise ValueError(reason)


def _is_sorted(codec: Codec, stored: StoredVariable) -> bool:
    """Return whether the rows are in time order, but for the odd one."""
    numbers = stored.part(()).data.astype(stored.dtype.newbyteorder("="))
    if not numbers.size:
        return True
    times = np.atleast_1d(decoder(codec, stored, stored.attributes, in_product_file=True)(numbers).squeeze())
    rows = np.fmin.reduce(times.reshape(len(times), -1), axis=1)
    return bool(np.mean(rows < np.fmax.accumulate(rows)) <= _MOST_OUT_OF_ORDER)


def _shared_attributes(versions: list[StoredVariable]) -> dict[str, Stored]:
    """Return the attributes that belong to the product. Those that describe one file stay among its extras."""

    def is_shared(name: str, value: Stored) -> bool:
        is_alike = all(name in each.attributes and is_identical(each.attributes[name], value) for each in versions)
        is_needed = name in (*PACKING_ATTRIBUTES, *FLAG_ATTRIBUTES, "units", "long_name")
        return is_needed or (is_alike and not _is_of_one_file(name))

    return {name: value for name, value in versions[0].attributes.items() if is_shared(name, value)}


def _is_of_one_file(attribute: str) -> bool:
    return is_summary(attribute) or attribute == "_ChunkSizes"


def _as_variable(field: Field) -> Variable:
    spec: Variable = variable((), field.codec, field.long_name, attributes=field.attributes).metadata[SPEC]
    return spec


def _attributes_to_declare(field: Field) -> dict[str, Any]:
    """Return what a declaration has to say, so that its variable gets just the stated attributes."""
    sign = {name: value for name, value in field.stated.items() if name == "_Unsigned"}
    usual = typed(cf_attributes(_as_variable(attrs.evolve(field, attributes=sign)), np.zeros(0)))
    other = {k: value for k, value in field.stated.items() if k not in usual or not is_identical(usual[k], value)}
    return other | sign | {name: None for name in usual if name not in field.stated}


def _why_unfit(declared: Variable, stored: StoredVariable, has_values: bool) -> str:
    """Return why a declaration would not store the sample's numbers again, or nothing if it would."""
    for problem in packing_errors(declared):
        return f"has attributes that do not fit together ({problem})"
    try:
        decode = decoder(declared.codec, stored, stored.attributes, in_product_file=True)
        if not has_values:
            return ""
        numbers = stored.data.astype(stored.dtype.newbyteorder("="))
        values = declared.codec.convert(decode(numbers.copy()))
    except ValueError as reason:
        return str(reason)
    check = FieldCheck("", values, "keep")
    again = declared.codec.encode(values, check)
    for finding in errors_in(check.findings):
        return f"has {finding.message.partition(';')[0]}"
    if again.dtype.kind == "u":
        again = again.view(declared.stored_dtype)
    if declared.codec.is_time and 0 < numbers.size <= _MOST_FINE_TIMES:
        again = restored(StoredVariable((), np.asarray(again), stored.attributes), numbers)
    differs = np.asarray(again != numbers)
    if again.dtype.kind not in "SU":
        differs = differs & ~missing(values)  # a missing value may get another mark, and the rewrite says so
    return "has numbers that would be rounded" if differs.any() else ""


def _guesses(field: Field) -> Iterator[str]:
    codec = field.codec
    if isinstance(codec, TaiEpoch):
        yield "these times are counted in TAI, as the variable's name says. The field holds UTC."
    if not field.is_time and has_origin(getattr(codec, "units", None)):
        yield "numbers and not times: they are float32, have unusual units, or would not be stored again as they are."
    table = codec.enum if isinstance(codec, Whole) and not field.labels else None
    if table and not has_every_meaning(field.stated, len(table.__members__)):
        yield "its meanings do not pair off with single bits or codes. The enum has those that seem to."
    if getattr(codec, "fill", None) is not None and not field.stated.keys() & {"_FillValue", "missing_value"}:
        stated = next(filter(OTHER_FILL.fullmatch, field.stated), "NetCDF's default fill, which the sample has,")
        yield f"{stated} marks a missing value."
