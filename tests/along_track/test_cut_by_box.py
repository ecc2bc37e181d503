"""`cut(bbox=)` and the `cut` command."""

import netCDF4
import numpy as np
import pytest

import eoscribe
from eoscribe.common.arrays import as_floats
from eoscribe.products import ScoopL2
from eoscribe.schema.product import layout_of
from tests.samples import ascat
from tests.support import REAL_ASCAT, every_product, needs_real, quietly, run


def swath():
    """Five rows, two degrees wide, that start at these longitudes."""
    return ascat(lon=np.add.outer([170, 179, 185, 359, 179.5], np.linspace(0, 2, 42)) % 360)


@pytest.mark.parametrize(
    ("bbox", "rows"),
    [
        ((179, -90, -179, 90), [1, 4]),
        ((179, -90, 181, 90), [1, 4]),
        ((-176, -90, -174, 90), [2]),
        ((-0.5, -90, 0.5, 90), [3]),
        ((350, -90, 10, 90), [3]),
        ((172, -90, 172, 90), [0]),
        ((-180, -90, 180, 90), [0, 1, 2, 3, 4]),
        ((0, -90, 360, 90), [0, 1, 2, 3, 4]),
        ((181, -90, 170, 90), [0, 1, 2, 3, 4]),
    ],
)
def test_the_rows_that_reach_into_a_box(bbox, rows):
    winds = swath()
    assert np.array_equal(eoscribe.cut(winds, bbox=bbox).time, winds.time[rows])


def test_a_box_with_a_period_or_with_rows():
    winds = swath()
    box = 179, -90, -179, 90
    assert np.array_equal(eoscribe.cut(winds, start=winds.time[2, 0], bbox=box).time, winds.time[[4]])
    assert np.array_equal(eoscribe.cut(winds, slice(3), bbox=box).time, winds.time[[1]])


@pytest.mark.parametrize(
    ("bbox", "words"),
    [
        ((0, 50, 10, 40), "must rise"),
        ((0, 0, 10), "four numbers"),
        ("1234", "four numbers"),
        ((np.nan, 0, 1, 1), "longitudes"),
        ((-10, 100, 10, 120), "latitudes"),
        ((20, -90, 30, 90), "none of the 5 rows"),
    ],
)
def test_a_box_that_is_refused(bbox, words):
    with pytest.raises(eoscribe.UsageError, match=words):
        eoscribe.cut(swath(), bbox=bbox)


def test_a_track_that_leaves_the_box_and_returns_loses_the_faster_rows_between():
    track = eoscribe.synthesize(ScoopL2, rows=200)
    layout = layout_of(track)
    (_, first), (_, second) = layout.tracks.items()
    latitude = getattr(track, layout.position[0])
    times = getattr(track, layout.tracks[layout.dimensions_of(layout.position[0])[0].name])
    seconds = (times - times[0]) / np.timedelta64(1, "s")
    latitude[:] = np.where((seconds > 3) & (seconds < 7), 50, 0)
    part = eoscribe.cut(track, bbox=(-180, -1, 180, 1))
    for field in first, second:
        kept = (getattr(part, field) - times[0]) / np.timedelta64(1, "s")
        assert (kept.min() < 2, ((kept > 4.1) & (kept < 6)).any(), kept.max() > 8) == (True, False, True)


@pytest.mark.slow
@every_product
def test_every_product_that_can_be_cut(tmp_path, layout):
    product = eoscribe.synthesize(layout.cls, rows=60)
    latitude = as_floats(getattr(product, layout.position[0]))
    box = -180, np.nanmedian(latitude), 180, 90
    if layout.id == "asps-uwi":
        with pytest.raises(eoscribe.UsageError):
            eoscribe.cut(product, bbox=box)
        return
    with quietly():
        path = eoscribe.write(eoscribe.cut(product, bbox=box), tmp_path, sync=False)
        kept = as_floats(getattr(eoscribe.read(path), layout.position[0]))
    assert (kept >= box[1] - 0.01).sum() >= (latitude >= box[1]).sum()
    assert kept.size < latitude.size
    assert eoscribe.validate(path).ok


@needs_real
def test_a_real_orbit_across_the_antimeridian(tmp_path):
    with netCDF4.Dataset(REAL_ASCAT) as file:
        inside = ((file["lon"][:] >= 150) & (file["lon"][:] <= 210) & (np.abs(file["lat"][:]) <= 80)).any(axis=1)
        expected = file["wind_speed"][:][inside]
    result = run("cut", REAL_ASCAT, "--bbox", "150,-80,-150,80", "-o", tmp_path)
    assert result.exit_code == 0
    with netCDF4.Dataset(result.stdout.strip()) as file:
        assert 0 < inside.sum() < inside.size
        assert np.array_equal(file["wind_speed"][:].filled(-1), expected.filled(-1))


def test_the_command_passes_over_files_outside(tmp_path):
    near = eoscribe.write(swath(), tmp_path)
    far = eoscribe.write(ascat(lon=np.tile(np.linspace(30, 32, 42), (5, 1))), tmp_path / "far")
    (tmp_path / "README").write_text("notes")
    for more in [], ["--overwrite"]:
        result = run("cut", tmp_path, "--bbox", "-176,-90,-174,90", "-o", tmp_path / "out", *more)
        assert (result.exit_code, f"passed over: {far}" in result.stderr) == (0, True)
        with netCDF4.Dataset(result.stdout.strip()) as file:
            assert file["lon"][:, 0].tolist() == pytest.approx([185])
    assert run("cut", near, "--start", "2030-01-01", "-o", tmp_path / "none").exit_code == 1


def test_the_command_never_replaces_an_input(tmp_path):
    path = eoscribe.write(swath(), tmp_path)
    before = path.read_bytes()
    result = run("cut", path, "--stop", "2021-07-05T00:06:05", "-o", tmp_path, "--overwrite")
    assert (result.exit_code, "is an input" in result.stderr, path.read_bytes() == before) == (1, True, True)


@pytest.mark.parametrize(
    "options",
    [
        [],
        ["--bbox", "1;2;3;4"],
        ["--bbox", "1,5,2,5,3,5,4,5"],
        ["--start", "1/2/2021"],
        ["--start=2022", "--stop=2021"],
    ],
)
def test_bad_usage_of_the_command(tmp_path, options):
    result = run("cut", eoscribe.write(swath(), tmp_path), *options, "-o", tmp_path / "out")
    assert (result.exit_code, result.stderr.count("error:"), (tmp_path / "out").exists()) == (2, 1, False)
