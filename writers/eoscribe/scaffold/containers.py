"""The container of a sample, with the options that store a file as the sample is stored."""

from collections import Counter
from typing import Any

from eoscribe.scaffold.attribute_groups import metadata_of
from eoscribe.scaffold.axes import Axes
from eoscribe.scaffold.python_text import Call
from eoscribe.scaffold.samples import PLAIN_HDF5, Sample


def container_of(samples: list[Sample], axes: Axes, optional: list[str]) -> Call:
    """`optional` are the attributes that the samples have and the header does not declare."""
    sample = samples[0]
    storage = sample.contents.storage
    shared = {
        "compress": bool(sample.contents.compressed),
        "optional": tuple(optional),
        "metadata": metadata_of(samples),
        "tables": tuple(storage.tables),
        "enums": _enums(sample),
        "links": dict(storage.links),
    }
    if sample.kind == PLAIN_HDF5:
        return Call("HDF5", (), _without_unset(_hdf5_options(sample) | shared))
    used = {name for names in axes.of_variable.values() for name in names}
    unused = {name: size for name, size in sample.contents.dimensions.items() if name not in used}
    kind = "NETCDF4" if sample.kind == "NETCDF3_64BIT_DATA" else sample.kind  # NETCDF4 has all of CDF-5's types
    return Call("NetCDF", (kind,), _without_unset({"dimensions": unused} | shared | {"keep_storage": True}))


def _enums(sample: Sample) -> dict[str, Any]:
    enums: dict[str, Any] = {}
    for path in sample.contents.variables:
        form = sample.contents.storage.form(path)
        if form.labels and sample.kind == PLAIN_HDF5:
            enums[path] = dict(form.labels)
        elif form.labels and form.type_path:
            enums[path] = form.type_path, dict(form.labels)
    return enums


def _hdf5_options(sample: Sample) -> dict[str, Any]:
    """Return the options of `HDF5` that store attributes as most of the sample's are stored."""
    forms = sample.contents.storage.forms
    attributes = [form for (_, attribute), form in forms.items() if attribute]
    is_variable = Counter(form.is_variable_text for form in attributes if form.width)
    shapes = Counter(form.shape for form in attributes if not form.width)
    return {
        "scales": any(form.is_scale for form in forms.values()),
        "text": "variable" if is_variable[True] > is_variable[False] else None,
        "number_shape": (1,) if shapes[1,] > shapes[()] else None,
    }


def _without_unset(keywords: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in keywords.items() if value}
