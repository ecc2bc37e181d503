"""The Level 1b product as the 2017 document defines it."""

import re

from eoscribe.common.arrays import Mask
from eoscribe.products.earthcare.header import IDENTITY, CprHeader, usual_class
from eoscribe.products.earthcare.names import NAME
from eoscribe.products.earthcare.radar import Radar
from eoscribe.products.earthcare.storage import CONTAINER, GEO, PLAUSIBLE, RAY, camel_case, single, unsigned
from eoscribe.schema.annotations import Floats, Integers
from eoscribe.schema.decorators import product
from eoscribe.schema.rules import rule
from eoscribe.schema.variables import MISSING, variable


@product(
    id="earthcare-cpr-l1b",
    plausible=PLAUSIBLE,
    container=CONTAINER,
    filename=NAME,
    position=("latitude", "longitude"),
    variants=("nominal", "contingency"),
    stored_name=camel_case,
    identity=IDENTITY,
)
class CprL1b(Radar):
    """EarthCARE cloud profiling radar Level 1b."""

    header: CprHeader
    dem_elevation: Floats = variable(RAY, single("m"), "DEM elevation", name="DEMElevation", group=GEO, default=MISSING)
    navigation_land_sea_flg: Integers = variable(
        RAY, unsigned(2, valid=(0, 1)), "navigation land sea flag", group=GEO, default=MISSING
    )

    @rule("file-class", "header.fixed.file_class")
    def _class_contradicts_name(self) -> bool:
        """The file class has a letter that item 7 does not allow, or contradicts the kind or the major version."""
        stated = self.header.fixed.file_class
        usual = usual_class(self.header.product_kind, self.header.product_version)
        if stated is None:
            return False
        if not re.match("[EJ][NOX][OTSV]", stated):
            return True
        return (stated[2] == "O") != (usual[2] == "O") or stated[3:] != usual[3:]

    @rule("surface-bin", "surface_bin_number")
    def _surface_off_terrain(self) -> Mask:
        """The surface bin is more than 1 km from the elevation of the terrain."""
        return self._surface_bin_is_off(self.dem_elevation)
