"""ECMWF's pdbufr and TU Wien's ascat read our files, and get the values that went in."""

import numpy as np
import pdbufr
import pytest
from ascat.read_native.bufr import AscatL1bBufrFile, AscatL2BufrFile

import eoscribe
from eoscribe.products import AscatBufr


@pytest.fixture(scope="module", params=["25km", "12.5km", "coastal"])
def written(request, tmp_path_factory):
    """A granule of several messages, and its file."""
    product = eoscribe.synthesize(AscatBufr, variant=request.param, rows=48 if request.param == "25km" else 24)
    return product, eoscribe.write(product, tmp_path_factory.mktemp("bufr"))


def assert_same(theirs, ours, step):
    theirs, ours = (np.ma.filled(np.ma.asarray(values).astype(float), np.nan).ravel() for values in (theirs, ours))
    np.testing.assert_allclose(theirs, ours, rtol=1e-7, atol=0.501 * step)


def test_pdbufr(written):
    product, path = written
    table = pdbufr.read_bufr(path, flat=True)
    columns = {
        "#1#latitude": (product.latitude, 1e-5),
        "#1#longitude": (product.longitude, 1e-5),
        "#1#orbitNumber": (product.orbit_number, 0),
        "#3#backscatter": (product.backscatter[..., 2], 0.01),
        "#1#surfaceSoilMoisture": (product.surface_soil_moisture, 0.1),
        "#1#modelWindDirectionAt10M": (product.model_wind_direction, 0.01),
        "#1#windVectorCellQuality": (product.wind_vector_cell_quality, 0),
        "#1#indexOfSelectedWindVector": (product.index_of_selected_wind, 0),
    }
    for slot in range(4):
        columns[f"#{slot + 1}#windSpeedAt10M"] = product.wind_speed[..., slot], 0.01
        columns[f"#{slot + 1}#windDirectionAt10M"] = product.wind_direction[..., slot], 0.1
        columns[f"#{slot + 1}#likelihoodComputedForSolution"] = product.likelihood[..., slot], 0.001
    for key, (values, step) in columns.items():
        assert_same(table[key].to_numpy(float), values, step)
    assert table["#1#windSpeedAt10M"].notna().sum() > 500
    assert set(table["#1#satelliteIdentifier"]) == {5}


def test_ascat_level_2(written):
    product, path = written
    data, metadata = AscatL2BufrFile(path).read()
    assert (metadata["platform_id"], metadata["orbit_start"]) == (5, 13795)
    assert (np.asarray(data["time"]) == product.time.ravel()).all()
    assert_same(data["lat"], product.latitude, 2e-5)
    assert_same(data["lon"], product.longitude, 2e-5)
    assert_same(data["m_Backscatter"], product.backscatter[..., 1], 0.01)
    if product.header.variant != "coastal":
        assert np.isfinite(product.surface_soil_moisture).sum() > 100
        assert_same(data["Surface Soil Moisture (Ms)"], product.surface_soil_moisture, 0.1)
        assert_same(data["Backscatter"], product.sigma0_40, 0.01)
        assert_same(data["Dry Backscatter"], product.dry_backscatter, 0.01)
        assert_same(data["Wet Backscatter"], product.wet_backscatter, 0.01)


def test_ascat_level_1(written):
    product, path = written
    data, _ = AscatL1bBufrFile(path).read(generic=True)
    assert_same(data["sig"], product.backscatter, 0.0101)
    assert_same(data["inc"], product.radar_incidence_angle, 0.0101)
    assert_same(data["azi"], product.antenna_beam_azimuth, 0.0101)
    assert_same(data["kp"], product.radiometric_resolution / 100, 0.00101)
    assert data["node_num"].tolist() == list(range(1, product.time.shape[1] + 1)) * len(product.time)
