"""All that a caller can see of a product or a dataset, to tell whether a call has changed it."""

import attrs
import numpy as np

import eoscribe
from tests.properties.declarations import DrawnHeader, Processing

DERIVED = {DrawnHeader: ("conventions", "start", "row_count"), Processing: ("stop",)}


def parts(thing):
    """Return the public parts of anything that has some, by name."""
    if isinstance(thing, dict):
        return thing
    if isinstance(thing, list):
        return dict(enumerate(thing))
    if hasattr(thing, "dimensions"):  # a variable among the extras
        return {"dimensions": thing.dimensions, "data": thing.data, "attributes": thing.attributes}
    if attrs.has(type(thing)):
        names = [field.name for field in attrs.fields(type(thing)) if not field.name.startswith("_")]
        return {name: getattr(thing, name, "unset") for name in (*names, *DERIVED.get(type(thing), ()))}
    if hasattr(thing, "data_vars"):
        variables = {name: {"values": v.values, "attrs": v.attrs} for name, v in thing.variables.items()}
        return {"variables": variables, "attrs": thing.attrs}
    return None


def leaves(thing, location=""):
    own = parts(thing)
    if own is None:
        yield location, thing
        return
    for name, part in own.items():
        yield from leaves(part, f"{location}/{name}")


def frozen(value):
    if not isinstance(value, np.ndarray):
        return repr(value)
    data = np.asarray(value)
    content = repr(data.tolist()) if data.dtype.kind in "OT" else data.tobytes()
    return type(value), data.dtype, data.shape, data.flags.writeable, content, np.ma.getmaskarray(value).tobytes()


def snapshot(thing):
    return {location: frozen(value) for location, value in leaves(thing)}


def changes(before, thing):
    """Return where a thing differs from its earlier snapshot."""
    after = snapshot(thing)
    return sorted(location for location in before | after if before.get(location) != after.get(location))


def overwrite(array):
    """Change each element in place, and whether it is masked."""
    data = np.asarray(array)
    if data.dtype.kind in "OSUT":
        data[...] = "?"
    else:
        data[...] = np.array(42).astype(data.dtype)
    if np.ma.getmask(array) is not np.ma.nomask:
        np.logical_not(array.mask, out=array.mask)


def scribble_on(result):
    """Edit in place all that can be edited of a product or a dataset."""
    for _, value in leaves(result):
        if isinstance(value, np.ndarray) and value.flags.writeable:
            overwrite(value)
    if isinstance(result, eoscribe.Product):
        result.header.station += 1
        result.header.processing.version = "edited"
        extras = result.extras
        tables = [extras.attributes, *extras.variable_attributes.values()]
        tables += [variable.attributes for variable in extras.variables.values()]
    else:
        tables = [result.attrs, *(variable.attrs for variable in result.variables.values())]
    for table in tables:
        table["note"] = "edited"
