"""The container of a sample, with the options that store a file as the sample is stored."""

from collections import Counter
from typing import Any

from eoscribe.scaffold.axes import Axes
from eoscribe.scaffold.items import HeaderDraft
from eoscribe.scaffold.python_text import Call
from eoscribe.scaffold.samples import PLAIN_HDF5, Sample


def container_of(sample: Sample, axes: Axes, header: HeaderDraft) -> Call:
    shared = {
        "compress": bool(sample.contents.compressed),
        "optional": tuple(header.undeclared),
        "metadata": tuple(header.metadata),
    }
    if sample.kind == PLAIN_HDF5:
        return Call("HDF5", (), _without_unset(_hdf5_options(sample) | shared))
    used = {name for names in axes.of_variable.values() for name in names}
    unused = {name: size for name, size in sample.contents.dimensions.items() if name not in used}
    kind = "NETCDF4" if sample.kind == "NETCDF3_64BIT_DATA" else sample.kind  # NETCDF4 has all of CDF-5's types
    return Call("NetCDF", (kind,), _without_unset({"dimensions": unused} | shared | {"keep_storage": True}))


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
