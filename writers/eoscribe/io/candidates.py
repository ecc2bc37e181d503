"""Ruling out built-in products that a file cannot be, without importing them."""

from eoscribe import catalog
from eoscribe.common.errors import ReadError
from eoscribe.common.product_index import Indexed, Names, product_index
from eoscribe.files.source import Source
from eoscribe.formats.hdf5.loading import nodes_in
from eoscribe.formats.netcdf.container import parse
from eoscribe.schema.product import Layout
from eoscribe.stored.name_matching import has_enough_names, normalized

# Variables of built-in products whose names anyone might choose.
_COMMON_VARIABLES = {
    *("time", "lat", "lon", "latitude", "longitude", "distance", "flags"),
    *("basin", "dist_coast", "surface_class", "surface_type"),
    *("seaice_conc", "sigma0", "ssha", "sst", "sst_mean", "wind_dir", "wind_speed"),
}
# More of a header than the attributes of CF and ACDD make up in any built-in product.
_MOST_OF_A_HEADER = 0.75


def possible_layouts(source: Source) -> list[Layout]:
    """Return the products that are worth trying on a file: some built-in ones, and all of the user's own."""
    possible = {product.id for product in product_index().products.values() if could_be(source, product)}
    layouts = catalog.layouts_including(lambda product: product.id in possible)
    return [layout for layout in layouts if layout.id in possible or not catalog.is_built_in(layout)]


def could_be(source: Source, product: Indexed) -> bool:
    """Return False only if the product's container would not recognise the file, or would by common names alone."""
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
    found_variables, found_attributes = source.parsed(_normalized_names)
    shared_variables = found_variables.intersection(variables.spellings)
    if not shared_variables:
        return False
    in_header = len(found_attributes.intersection(attributes.spellings))
    if shared_variables <= _COMMON_VARIABLES and in_header < _MOST_OF_A_HEADER * attributes.required:
        return False
    return has_enough_names(len(shared_variables), variables.required, in_header, attributes.required)


def _normalized_names(source: Source) -> tuple[set[str], set[str]]:
    """Return the names of a NetCDF file's variables and of its attributes. Any other file has none."""
    parsed = source.parsed(parse)
    if not parsed:
        return set(), set()
    _, contents = parsed
    return set(map(normalized, contents.variables)), set(map(normalized, contents.attributes))
