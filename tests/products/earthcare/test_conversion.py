"""Between the 2017 layout and the flight one."""

import numpy as np
import pytest

import eoscribe
from eoscribe.products import CprL1b, CprL1bFlight
from tests.products.earthcare.samples import edited, minimal
from tests.support import found


def with_losses(product, cls):
    with pytest.warns(eoscribe.EoscribeWarning) as caught:
        (converted,) = eoscribe.convert(product, cls)
    assert {warning.message.finding.code for warning in caught} == {"conversion-loss"}
    return converted, {warning.message.finding.location for warning in caught}


def test_there_and_back_through_files_loses_nothing(tmp_path):
    path = eoscribe.write(eoscribe.synthesize(CprL1b, rows=20), tmp_path)
    with edited(path) as file:
        file["ScienceData/Geo/DEMElevation"].attrs["model"] = np.bytes_("ACE2")
    older = eoscribe.read(path)
    flight_path = eoscribe.write(eoscribe.convert(older, CprL1bFlight)[0], tmp_path)
    flight = eoscribe.read(flight_path, CprL1bFlight)
    assert found(flight_path) == set()
    assert np.array_equal(flight.surface_elevation, older.dem_elevation)
    assert np.array_equal(flight.navigation_land_water_flg, older.navigation_land_sea_flg)
    assert not eoscribe.diff(older, eoscribe.convert(flight, CprL1b)[0], steps=0)


def test_the_2017_layout_has_no_place_for_three_variables(tmp_path):
    older, lost = with_losses(eoscribe.synthesize(CprL1bFlight, rows=20), CprL1b)
    assert lost == {"doppler_velocity_at_surface_bin", "satellite_velocity_contamination_in_los", "ray_quality_flag"}
    assert found(eoscribe.write(older, tmp_path)) == set()


def test_the_flight_layout_has_no_place_for_the_kind_and_the_environment():
    product = minimal()
    product.header.product_kind, product.header.product_version, product.header.fixed.file_class = "test", "Db", "JXSA"
    flight, lost = with_losses(product, CprL1bFlight)
    assert lost == {"header.product_kind", "header.fixed.file_class"}
    assert flight.header.fixed.file_class == "JXDB"


def test_a_file_class_that_is_no_version():
    product = minimal(CprL1bFlight)
    product.header.fixed.file_class = "JX01"
    older, lost = with_losses(product, CprL1b)
    assert (lost, older.header.product_version) == ({"header.fixed.file_class"}, "Aa")
