"""`filename` and `parse_filename`."""

from pathlib import Path
from typing import Any, NamedTuple

from eoscribe import catalog
from eoscribe.common.errors import ProductError, UsageError
from eoscribe.common.messages import quoted
from eoscribe.encoding.encode import encode_name
from eoscribe.files.paths import PathLike, path_or_url
from eoscribe.io.write import full_name, save_options
from eoscribe.schema.product import Product, checked_product, layout_of


class ParsedName(NamedTuple):
    """The product that a file name stands for, and the name's parts as times, numbers and words."""

    cls: type[Product]
    parts: dict[str, Any]


def filename(product: Product, *, compress: bool | None = None) -> Path:
    """Return the path that `write` would give a product, relative to the target directory."""
    layout = layout_of(product)
    name, problems = encode_name(checked_product(product))
    if problems:
        raise ProductError(type(product).__name__, "named", problems)
    return Path(full_name(name, layout, save_options(product, compress)))


def parse_filename(name: PathLike) -> ParsedName:
    """Return the product class and the typed parts of a file name. The file need not exist."""
    base = path_or_url(name).name
    for layout in catalog.layouts():
        parts = layout.filename.parse(base)
        if parts is not None:
            return ParsedName(layout.cls, parts)
    raise UsageError(f"{quoted(base, 160)} follows no product's naming convention")
