"""A coastal cell that is flagged as land lies up to 15 km off the grid."""

import numpy as np
import pytest

import eoscribe
from eoscribe.products import AscatBufr, AscatNetcdf, AscatQuality

FIELDS = {
    AscatNetcdf: ("lat", "lon", "wvc_quality_flag"),
    AscatBufr: ("latitude", "longitude", "wind_vector_cell_quality"),
}
LAND = AscatQuality.SOME_PORTION_OF_WVC_IS_OVER_LAND


def moved(cls, rows, share, seed, *, is_flagged=True):
    """Return a granule in which a share of the cells has moved by 15 km, each its own way."""
    product, random = (
        eoscribe.synthesize(cls, variant="coastal", rows=rows, over=(40, -40)),
        np.random.default_rng(seed),
    )
    lat, lon, quality = (getattr(product, field) for field in FIELDS[cls])
    is_moved = random.random(lat.shape) < share
    bearing = random.uniform(0, 2 * np.pi, lat.shape)
    lon += is_moved * 15 / 111.2 * np.sin(bearing) / np.cos(np.radians(lat))
    lat += is_moved * 15 / 111.2 * np.cos(bearing)
    quality[...] = LAND.set(quality, is_moved & is_flagged)
    return product


def complaints(product, folder):
    findings = eoscribe.validate(eoscribe.write(product, folder, overwrite=True, sync=False)).findings
    return [finding.message for finding in findings if finding.code == "implausible"]


@pytest.mark.parametrize("cls", FIELDS)
@pytest.mark.parametrize(("rows", "share"), [(1, 1), (2, 1), (3, 0.5), (40, 0.1), (40, 0.9), (40, 1)])
def test_no_false_alarm_and_a_stray_is_still_caught(tmp_path, cls, rows, share):
    for seed in range(3):
        product = moved(cls, rows, share, seed)
        assert complaints(product, tmp_path) == []
    getattr(product, FIELDS[cls][0])[rows // 2, 20] += 0.9
    assert "jumps" in complaints(product, tmp_path)[0]


@pytest.mark.parametrize("cls", FIELDS)
def test_cells_that_are_not_flagged_must_keep_their_places(tmp_path, cls):
    assert complaints(moved(cls, 40, 1, 0, is_flagged=False), tmp_path)


def test_radians_are_caught_where_every_cell_is_land(tmp_path):
    product = moved(AscatNetcdf, 40, 1, 0)
    product.lat, product.lon = np.radians(product.lat), np.radians(product.lon)
    assert "neighbouring cells lie" in complaints(product, tmp_path)[0]
