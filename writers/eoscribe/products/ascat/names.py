"""The parts of ASCAT's file names, and what a name or the data says of the sampling."""

from typing import Any

import numpy as np

from eoscribe.declare import ParsedFile, choice_part, first_time, number_part, time_part
from eoscribe.products.ascat.common import CELLS, SATELLITES, variant_for

NO_SERVICE = "N/A"  # that of the climate data record

# KNMI's names (section 5.2.1), and those of EUMETSAT's Data Store, which the data record has too.
NAME_STEM = "ascat_{start}_{satellite}_{orbit_number}_{service_type}_{processing_type}_{variant}"
STORE_STEM = "O{release}ASW{sampling}_{start}_{orbit_number}_{spacecraft}"

_LAST_PLAIN_12_KM = np.datetime64("2016-03-30")  # regional; the global product had ended in April 2015


def _service(product: Any) -> str | None:
    """Without a service, a product gets the Data Store's name."""
    return None if product.header.service_type == NO_SERVICE else str(product.header.service_type)


NAME_PARTS = {
    "start": time_part("%Y%m%d_%H%M%S", first_time),
    "satellite": choice_part({name: f"metop{name[-1].lower()}" for name in SATELLITES}, lambda p: p.header.satellite),
    "orbit_number": number_part(5, lambda p: p.header.orbit_number),
    "service_type": choice_part({"eps": "eps", "ear": "ear"}, _service),
    "processing_type": choice_part({"O": "o", "T": "t", "R": "r"}, lambda p: p.header.processing_type),
    "variant": choice_part({"25km": "250", "12.5km": "125", "coastal": "coa"}, lambda p: p.header.variant),
    "release": choice_part({"R": "R1", "O": ""}, lambda p: "R" if p.header.processing_type == "R" else "O"),
    "sampling": choice_part({"25km": "025", "12.5km": "012", "coastal": "C12"}, lambda p: p.header.variant),
    "spacecraft": choice_part({"Metop-A": "M02", "Metop-B": "M01", "Metop-C": "M03"}, lambda p: p.header.satellite),
}


def named_variant(found: ParsedFile, cells: int) -> str | None:
    """Return the variant in a file's name, if it has so many cells in a row."""
    named = str(found.name.get("variant") or found.name.get("sampling"))
    return named if CELLS.get(named) == cells else None


def variant_by_name(found: ParsedFile, cells: int, satellite: str | None) -> str:
    """Return the variant that the name gives. If it gives none, return the likelier one, with a warning."""
    if named := named_variant(found, cells):
        return named
    if cells != CELLS["coastal"]:
        return variant_for(cells)
    was_plain_made = satellite in (None, "Metop-A") and not (found.variables["time"] >= _LAST_PLAIN_12_KM).any()
    likelier = "12.5km" if was_plain_made else "coastal"
    other = "coastal" if was_plain_made else "12.5km"
    message = (
        f"cannot be told from the file or its name, and is taken to be {likelier}. "
        f'If it is not, set header.variant = "{other}" (convert --variant {other}).'
    )
    found.warn("variant-unknown", "header.variant", message)
    return likelier
