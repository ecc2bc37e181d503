"""The text of `products/index.json`, by which eoscribe imports only the missions that a task needs."""

import importlib
import json
import pkgutil
from collections.abc import Iterable

import eoscribe.products
from eoscribe.common.product_index import Indexed, Names
from eoscribe.formats.bufr import Bufr
from eoscribe.formats.bufr.framing import START, START_WITHIN
from eoscribe.formats.hdf5.header_group import HeaderGroupHDF5
from eoscribe.formats.netcdf import NetCDF
from eoscribe.formats.records import Records
from eoscribe.schema import registry
from eoscribe.schema.product import Layout
from eoscribe.stored.name_matching import normalized

PACKAGE = "eoscribe.products."


def index_text() -> str:
    """Return the index, with one line for each mission and for each product. It does not rely on the old one."""
    missions = [module.name for module in pkgutil.iter_modules(eoscribe.products.__path__) if module.ispkg]
    exports = {mission: " ".join(importlib.import_module(PACKAGE + mission).__all__) for mission in missions}
    layouts = [layout for _, layout in sorted(registry.LAYOUTS.items()) if layout.cls.__module__.startswith(PACKAGE)]
    lines = ",\n".join(json.dumps(_indexed(layout)._asdict()) for layout in layouts)
    return f'{{"exports": {json.dumps(exports, indent=0)},\n"products": [\n{lines}\n]}}\n'


def _indexed(layout: Layout) -> Indexed:
    module = layout.cls.__module__
    product = Indexed(
        id=layout.id,
        mission=module.removeprefix(PACKAGE).partition(".")[0],
        class_name=f"{module}.{layout.cls.__name__}",
        global_attributes=[entry.name for entry in layout.global_entries],
    )
    container = layout.container
    if _recognises_like(layout, Bufr):
        return product._replace(mark=(0, START_WITHIN, START.hex()))
    if _recognises_like(layout, Records):
        return product._replace(mark=_signature_byte(layout))
    if _recognises_like(layout, HeaderGroupHDF5):
        return product._replace(group=container.header)
    if _recognises_like(layout, NetCDF):
        return product._replace(netcdf_names=_netcdf_names(layout))
    return product  # it is tried on every file


def _recognises_like(layout: Layout, container: type) -> bool:
    return type(layout.container).recognise is container.recognise


def _signature_byte(layout: Layout) -> tuple[int, int, str] | None:
    """A signature of one byte is the same in either byte order."""
    structure = layout.container.structure(layout)
    for entry in structure.signatures:
        dtype, offset = structure.header.fields[entry.name][:2]
        if dtype == "u1" and entry.preset:
            return offset, offset + 1, bytes([entry.preset]).hex()
    return None


def _netcdf_names(layout: Layout) -> tuple[Names, Names]:
    variables = _names((v.name, v.aliases, v.optional) for v in layout.variables)
    attributes = _names((e.name, e.item.aliases, e.item.optional) for e in layout.global_entries)
    return variables, attributes


def _names(declared: Iterable[tuple[str, tuple[str, ...], bool]]) -> Names:
    spellings = set()
    required = set()
    for name, aliases, is_optional in declared:
        spellings.update(map(normalized, (name, *aliases)))
        if not is_optional:
            required.add(name)
    return Names(sorted(spellings), len(required))
