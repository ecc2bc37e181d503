"""Ruling out built-in products that a file cannot be, without importing them."""

from collections.abc import Iterable

from eoscribe.common.errors import ReadError
from eoscribe.common.product_index import Indexed, Names
from eoscribe.files.source import Source
from eoscribe.formats.hdf5.loading import nodes_in
from eoscribe.formats.netcdf.container import parse
from eoscribe.stored.name_matching import has_enough_names, normalized


def could_be(source: Source, product: Indexed) -> bool:
    """Return False only if the product's container would not recognise the file."""
    try:
        if product.mark:
            start, stop, mark = product.mark
            return bytes.fromhex(mark) in source.head()[start:stop]
        if product.group:
            return product.group in (source.parsed(nodes_in) or ())
        if product.netcdf_names:
            return _has_names(source, *product.netcdf_names)
    except ReadError:  # the containers say what is wrong, each in its turn
        pass
    return True


def _has_names(source: Source, variables: Names, attributes: Names) -> bool:
    parsed = source.parsed(parse)
    if not parsed:
        return False
    _, contents = parsed
    in_variables = _count_known(contents.variables, variables)
    in_header = _count_known(contents.attributes, attributes)
    return has_enough_names(in_variables, variables.required, in_header, attributes.required)


def _count_known(found: Iterable[str], names: Names) -> int:
    spellings = set(names.spellings)
    return sum(normalized(name) in spellings for name in found)
