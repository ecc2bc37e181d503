"""From the 2017 layout to the flight one, and back."""

import copy
from typing import Any, TypeVar

import attrs

from eoscribe.common.arrays import missing
from eoscribe.common.errors import UnderivableError
from eoscribe.common.findings import warning
from eoscribe.common.messages import quoted
from eoscribe.common.reporting import warn
from eoscribe.contents.contents import Extras
from eoscribe.products.earthcare.flight import (
    CprFlightFixedHeader,
    CprFlightHeader,
    CprFlightMainHeader,
    CprFlightSource,
    CprL1bFlight,
)
from eoscribe.products.earthcare.header import CprFixedHeader, CprHeader, CprMainHeader, CprSource, usual_class
from eoscribe.products.earthcare.l1b import CprL1b
from eoscribe.products.earthcare.names import NAME, version_in
from eoscribe.products.earthcare.radar import Radar
from eoscribe.rewrite.origin import origin_of, with_origin
from eoscribe.schema.header import Header
from eoscribe.schema.product import layout_of
from eoscribe.schema.registry import conversion
from eoscribe.stored.view import view_with_defaults

H = TypeVar("H", bound=Header)
R = TypeVar("R", bound=Radar)

_IN_FLIGHT = {"dem_elevation": "surface_elevation", "navigation_land_sea_flg": "navigation_land_water_flg"}


@conversion(CprL1b, CprL1bFlight)
def to_flight(product: CprL1b) -> list[CprL1bFlight]:
    old = product.header
    file_class = old.fixed.file_class or usual_class(old.product_kind, old.product_version)
    if old.product_kind == "test":
        _lose("header.product_kind", "the flight layout cannot mark a test product.")
    if file_class[2:] != usual_class(old.product_kind, old.product_version)[2:]:
        _lose("header.fixed.file_class", f"the product version takes the last two letters of {quoted(file_class)}.")
    fixed = _as(
        CprFlightFixedHeader,
        old.fixed,
        file_class=file_class[:2] + old.product_version.upper(),
        source=_as(CprFlightSource, old.fixed.source),
    )
    main = _as(CprFlightMainHeader, old.main, original_product_name=old.main.original_product_name or _name(product))
    header = CprFlightHeader(fixed=fixed, main=main, specific=copy.copy(old.specific))
    return [_rebuilt(product, CprL1bFlight, header, _IN_FLIGHT)]


@conversion(CprL1bFlight, CprL1b)
def from_flight(product: CprL1bFlight) -> list[CprL1b]:
    old = product.header
    file_class = old.fixed.file_class or "JXAA"
    version = version_in(file_class)
    if old.leap_seconds == "counted":
        _lose("header.leap_seconds", "the 2017 layout stores profileTime without leap seconds. The times stay UTC.")
    if version is None:
        _lose("header.fixed.file_class", f"{quoted(file_class)} does not end in a product version, so that is Aa.")
    fixed = _as(
        CprFixedHeader,
        old.fixed,
        file_class=file_class[:2] + usual_class("standard", version)[2:],
        source=_as(CprSource, old.fixed.source),
    )
    header = CprHeader(
        product_version=version or "Aa",
        fixed=fixed,
        main=_as(CprMainHeader, old.main),
        specific=copy.copy(old.specific),
    )
    converted = _rebuilt(product, CprL1b, header, {new: name for name, new in _IN_FLIGHT.items()})
    if header.main.original_product_name == _name(converted):  # it has that name again
        header.main.original_product_name = ""
    return [converted]


def _name(product: CprL1b) -> str:
    """Return JAXA's name of a product, which item 19 keeps when it gets ESA's. It is empty if there is none."""
    for name in origin_of(product).file_names:
        if NAME.parse(name):
            return name.partition(".")[0]
    try:
        name, problems = NAME.build(view_with_defaults(product))
    except UnderivableError:
        return ""
    return "" if problems else name.partition(".")[0]


def _lose(location: str, message: str) -> None:
    warn(warning("conversion-loss", location, message))


def _as(cls: type[H], header: Header, **changes: Any) -> H:
    return cls(**attrs.asdict(header, recurse=False) | changes)


def _rebuilt(product: Radar, cls: type[R], header: Header, renamed: dict[str, str]) -> R:
    """The new product shares the old one's arrays."""
    targets = {variable.field: variable.name for variable in layout_of(cls).variables}
    fields: dict[str, Any] = {}
    paths = {}
    for variable in layout_of(product).variables:
        field = renamed.get(variable.field, variable.field)
        values = getattr(product, variable.field)
        if field not in targets:
            if not missing(values).all():
                _lose(variable.field, f"{layout_of(cls).id} has no such variable.")
            continue
        paths[variable.name] = targets[field]
        if variable.given:
            fields[field] = values
    fields |= {"header": header, "extras": _extras(product.extras, cls, paths)}
    return with_origin(cls(**fields), origin_of(product).converted(renamed))


def _extras(extras: Extras, cls: type[Radar], paths: dict[str, str]) -> Extras:
    """Keep what the specification does not know, unless the target has its own use for the name."""
    taken = {variable.name for variable in layout_of(cls).variables}
    for name in extras.variables.keys() & taken:
        _lose(name, f"is not part of the source's layout, and {layout_of(cls).id} has a variable of that name.")
    return Extras(
        dict(extras.attributes),
        {name: variable for name, variable in extras.variables.items() if name not in taken},
        {paths[name]: dict(held) for name, held in extras.variable_attributes.items() if name in paths},
    )
