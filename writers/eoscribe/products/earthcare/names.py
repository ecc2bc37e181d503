"""The file names: JAXA's of section 4.1, and ESA's, which the flight product has."""

from typing import Any

import attrs

from eoscribe.common.findings import Finding
from eoscribe.products.earthcare.coverage import frame_start, frame_stop
from eoscribe.products.earthcare.track import LETTERS
from eoscribe.rewrite.origin import origin_of
from eoscribe.schema.file_name_patterns import FileName, Part, choice_part, number_part, text_part, time_part
from eoscribe.schema.product import dimension_sizes
from eoscribe.stored.coverage import first_time

EXTENSION = ".h5"
NAME_ITEM = "HeaderData/FixedProductHeader/File_Name"
VERSION = "[A-Z][a-z]"
FILE_CLASS = "[A-Z0-9]{4}"


def _edge(edge: Any) -> Part:
    part = time_part("%Y%m%dT%H%M", lambda p: edge(p).time)
    return attrs.evolve(part, agrees=lambda found, p: edge(p).admits(found, 60))


def version_in(file_class: str | None) -> str | None:
    """ESA's file class ends with the two letters of JAXA's product version."""
    letters = (file_class or "")[2:]
    return letters.capitalize() if len(letters) == 2 and letters.isascii() and letters.isalpha() else None


_KINDS = {"standard": "S", "test": "T"}
_JAXA = "ECA_J_CPR_NOM_1B{kind}_{start}_{stop}_{orbit}{frame}_v{version}" + EXTENSION
_SHARED = {
    "start": _edge(frame_start),
    "stop": _edge(frame_stop),
    "orbit": number_part(5, lambda p: p.header.main.orbit_number),
    "frame": choice_part({letter: letter for letter in LETTERS}, lambda p: p.header.main.frame_id),
}

NAME = FileName(
    _JAXA,
    **_SHARED,
    kind=choice_part(_KINDS, lambda p: p.header.product_kind),
    version=text_part(VERSION, lambda p: p.header.product_version, "a capital and a small letter, such as Ab"),
)


class _FlightName(FileName):
    """ESA's name, whose first time is the first ray's or the frame's start. A rewrite keeps its source's choice."""

    def build(self, product: Any) -> tuple[str, list[Finding]]:
        name, findings = super().build(product)
        origin = origin_of(product)
        change = origin.header_changes.get(NAME_ITEM)
        if change and change.new == name.removesuffix(EXTENSION) and origin.sizes == dimension_sizes(product):
            theirs = str(change.old).removesuffix(EXTENSION) + EXTENSION
            if "sensing" in (self.parse(theirs) or ()) and not any(self.check(theirs, product)):
                return theirs, findings
        return name, findings


FLIGHT_NAME = _FlightName(
    "ECA_{file_class}_CPR_NOM_1B_{sensing}Z_{processing}Z_{orbit}{frame}" + EXTENSION,
    _JAXA,
    **_SHARED,
    file_class=text_part(FILE_CLASS, lambda p: p.header.fixed.file_class, "four capitals or digits, such as JXCA"),
    sensing=attrs.evolve(
        time_part("%Y%m%dT%H%M%S", first_time),
        agrees=lambda found, p: found == first_time(p).astype("M8[s]") or frame_start(p).admits(found, 1),
    ),
    processing=time_part("%Y%m%dT%H%M%S", lambda p: p.header.main.processing_start_time),
    kind=choice_part(_KINDS, lambda _: None),  # so JAXA's name is accepted, and never built
    version=text_part(VERSION, lambda p: version_in(p.header.fixed.file_class), "two letters"),
)
