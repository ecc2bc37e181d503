"""Telling from its attributes that a dataset or a data file was made of a product's file, and whether that is safe."""

from collections.abc import Collection, Hashable, Mapping

from eoscribe import catalog
from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.time_units import has_origin
from eoscribe.common.errors import ProductError
from eoscribe.common.findings import error, warning
from eoscribe.common.reporting import warn
from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.contents import Contents
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Variable
from eoscribe.stored.identity import check_identity
from eoscribe.stored.name_matching import with_declared_names


def has_header_of(layout: Layout, attributes: Collection[Hashable]) -> bool:
    """Return whether data has most of a product's global attributes."""
    return _has_most({entry.name for entry in layout.global_entries}, attributes)


def has_derived_items(layout: Layout, attributes: Collection[Hashable]) -> bool:
    """Return whether data is from a file of the product itself. No user would give it the derived items."""
    return _has_most({entry.name for entry in layout.entries if entry.derived}, attributes)


def check_data_origin(layout: Layout, attributes: Mapping[str, Stored], variables: Collection[Hashable]) -> None:
    """Refuse data that would give a wrong product of this layout, and warn of data that may."""
    _refuse_misread_own_file(layout, attributes)
    _warn_of_misread_file(attributes, variables)
    _refuse_other_mission(layout, attributes)


def _refuse_misread_own_file(layout: Layout, attributes: Collection[Hashable]) -> None:
    """Refuse data from a file of the product itself, if reading it by CF's rules would give wrong values."""
    misread = _misread_by_cf(layout)
    if misread and has_derived_items(layout, attributes):
        problem = error("unstorable", "data", _use_read_advice(layout, misread))
        raise ProductError(layout.cls.__name__, "built", [problem])


def _warn_of_misread_file(attributes: Collection[Hashable], variables: Collection[Hashable]) -> None:
    """Warn of data from any product's file that CF's rules misread. The caller may have corrected it already."""
    for layout in catalog.layouts_including(lambda product: _has_most(set(product.global_attributes), attributes)):
        misread = [name for name in _misread_by_cf(layout) if name in variables]
        if misread and has_header_of(layout, attributes):
            warn(warning("conversion-loss", "data", _use_read_advice(layout, misread)))
            return


def _refuse_other_mission(layout: Layout, attributes: Mapping[str, Stored]) -> None:
    """Refuse data from a file that has this product's header, and says in it that it is something else."""
    contents = with_declared_names(Contents(attributes=dict(attributes)), layout)
    if not has_header_of(layout, contents.attributes):
        return
    if refusal := check_identity(contents, layout).refusal:
        raise ProductError(layout.cls.__name__, "built", [error("unknown-product", "data", refusal)])


def _has_most(names: set[str], attributes: Collection[Hashable]) -> bool:
    return 2 * len(names.intersection(attributes)) > len(names)


def _misread_by_cf(layout: Layout) -> list[str]:
    return [layout.short_names[variable.field] for variable in layout.fields if _is_misread_by_cf(variable)]


def _is_misread_by_cf(variable: Variable) -> bool:
    codec = variable.codec
    if isinstance(codec, Epoch):
        return type(codec) is not Epoch or not has_origin(codec.units)
    return variable.ignores_scale_factor


def _use_read_advice(layout: Layout, misread: list[str]) -> str:
    stored = f"which stores {', '.join(misread)} otherwise than CF would have it"
    return f"is from a {layout.id} file, {stored}. Use eoscribe.read."
