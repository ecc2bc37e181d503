"""Recording in a header what a product was made from."""

import re
from collections.abc import Iterable

from eoscribe.common.errors import UsageError
from eoscribe.common.findings import Finding, warning
from eoscribe.common.messages import printable, quoted
from eoscribe.common.settings import as_list
from eoscribe.contents.attribute_values import bytes_from
from eoscribe.files.paths import PathLike, path_or_url
from eoscribe.files.urls import Url
from eoscribe.schema.header import Entry, Header
from eoscribe.schema.product import Layout

Inputs = PathLike | Iterable[PathLike]

_EMPTY = ("", "n/a", "none")


def input_names(inputs: Inputs | None) -> tuple[str, ...]:
    """Return the name of each file as printable text, without its directory, its credentials or a URL's query."""
    names = []
    for given in as_list(inputs):
        place = path_or_url(given)
        name = place.name
        if isinstance(place, Url):
            name = Url(re.sub(r"[?#].*", "", place, flags=re.DOTALL)).name
        if not name:
            raise UsageError(f"the input {quoted(str(place))} has no file name")
        names.append(printable(name))
    return tuple(dict.fromkeys(names))


def record_inputs(header: Header, layout: Layout, names: tuple[str, ...]) -> list[Finding]:
    """Put names into the header's item for inputs, or else into its history. Return a warning if neither has room."""
    for entry in layout.header_fields:
        if entry.item.provenance == "inputs" and _put(entry, header, ",".join(names)):
            return []
    if add_to_history(header, layout, f"eoscribe: made from {', '.join(names)}"):
        return []
    return [warning("inputs-not-recorded", "header", f"{layout.id} has no item with room for the names of its inputs.")]


def add_to_history(header: Header, layout: Layout, line: str) -> bool:
    """Add a line to the header's history, and return whether it has one with room for that."""
    is_added = False
    for entry in layout.header_fields:
        if entry.item.provenance is True:
            before = entry.given_in(header) or ""
            is_added |= _put(entry, header, line if before.strip().lower() in _EMPTY else f"{before}\n{line}")
    return is_added


def _put(entry: Entry, header: Header, text: str) -> bool:
    width = entry.codec.dtype.itemsize  # 0 for text of any length
    if width and len(bytes_from(text)) > width:
        return False
    entry.assign(header, text)
    return True
