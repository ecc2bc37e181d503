"""A product's extras and state in an xarray dataset: as JSON in one attribute, so that it can be saved."""

import contextlib
import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs
import numpy as np

from eoscribe.common.errors import ReadError, UsageError
from eoscribe.contents.contents import Extras
from eoscribe.contents.variables import StoredVariable
from eoscribe.interop.join_labels import meaning_labels, refuse_mixed_meanings
from eoscribe.rewrite.origin import Origin, origin_of
from eoscribe.schema.header import Header
from eoscribe.schema.product import Layout, Product, dimension_sizes, layout_of

if TYPE_CHECKING:
    import xarray

STATE_ATTRIBUTE = "eoscribe"
# The engine has not seen the values when it writes the attribute. This function in `encoding` reads the whole file.
READ_ORIGIN = "eoscribe_origin"


class DatasetState(NamedTuple):
    """`default_texts` are the header texts that no user set, by key.

    In a product from `declare`, `sizes` are those that the dataset had at first.
    """

    extras: Extras
    origin: Origin
    default_texts: dict[str, str]
    sizes: dict[str, int]

    def mark_worked_out(self, header: Header, layout: Layout) -> None:
        """Mark the values that a writer worked out, unless they have been edited in the dataset."""
        for entry in layout.header_fields:
            value = entry.given_in(header)
            worked_out = self.origin.created if entry.item.creation else [self.default_texts.get(entry.key)]
            if value is not None and value in worked_out:
                entry.mark_as_worked_out(header)


def state_as_json(product: Product) -> str:
    header = product.header
    worked_out = [entry for entry in layout_of(product).header_fields if entry.is_worked_out(header)]
    created = [entry.given_in(header) for entry in worked_out if entry.item.creation]
    origin = origin_of(product)
    state = {
        "variables": list(product.extras.variables),
        "attributes": product.extras.attributes,
        "variable_attributes": product.extras.variable_attributes,
        "first_sizes": dimension_sizes(product) if layout_of(product).container.settings.keeps_storage else None,
        "labels": list(meaning_labels(product)),
        "default_texts": {entry.key: entry.given_in(header) for entry in worked_out if not entry.item.creation},
        **attrs.evolve(origin, created=tuple(time for time in origin.created if time in created)).to_plain(),
    }
    return json.dumps({key: value for key, value in state.items() if value or value is False}, default=_array_to_json)


def state_in(dataset: "xarray.Dataset") -> DatasetState:
    """Return the state of a dataset that a product gave."""
    with damaged_state_errors():
        state = json.loads(dataset.attrs[STATE_ATTRIBUTE], object_hook=_array_from_json)
        extras = Extras(state.get("attributes", {}), {}, state.get("variable_attributes", {}))
        origin = Origin.from_plain(state)
        default_texts = dict(state.get("default_texts", {}))
        sizes = {name: int(size) for name, size in state.get("first_sizes", {}).items()}
        labels = list(state.get("labels", ()))
        names = [name for name in state.get("variables", ()) if name in dataset.variables]
    refuse_mixed_meanings(dataset, labels)
    for name in names:
        variable = dataset.variables[name]
        extras.variables[name] = StoredVariable(tuple(map(str, variable.dims)), variable.values, dict(variable.attrs))
    return DatasetState(extras, _completed(origin, dataset.encoding.get(READ_ORIGIN)), default_texts, sizes)


@contextlib.contextmanager
def damaged_state_errors() -> Iterator[None]:
    """Turn the errors from parsing the attribute into one that names it."""
    try:
        yield
    except (ValueError, TypeError, AttributeError) as cause:
        message = f"the dataset's attribute {STATE_ATTRIBUTE!r} is not as to_xarray left it; remove it"
        raise UsageError(message) from cause


def _completed(origin: Origin, read_origin: Any) -> Origin:
    """Add what only the values show, if the engine opened the dataset and its file is still there."""
    if not callable(read_origin):
        return origin
    try:
        whole = read_origin()
    except ReadError:
        return origin
    return attrs.evolve(
        origin,
        out_of_range=whole.out_of_range,
        packings=whole.packings,
        changes=whole.changes,
        header_changes=whole.header_changes,
        granule=whole.granule,
        sizes=whole.sizes,
    )


def _array_to_json(value: Any) -> Any:
    array = np.asarray(value)
    values = array.astype(str) if array.dtype.kind in "MS" else array
    return {"dtype": array.dtype.str, "values": values.tolist()}


def _array_from_json(held: dict[str, Any]) -> Any:
    return np.array(held["values"], held["dtype"]) if held.keys() == {"dtype", "values"} else held
