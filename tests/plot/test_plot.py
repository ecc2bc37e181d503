import sys

import numpy as np
import pytest
from matplotlib.image import imread
from matplotlib.quiver import Quiver
from matplotlib.text import Text

import eoscribe
from eoscribe import declare as d
from eoscribe.earth import geodesy
from eoscribe.plot import draw, plot
from eoscribe.plot.default_panels import default_panels
from eoscribe.plot.nearest import nearest
from eoscribe.plot.projections import Region, World, projection_for
from eoscribe.products import AscatNetcdf, CfosatNrt
from eoscribe.schema.product import layout_of
from eoscribe.schema.quicklook import Curtain, Quantity, Series, SwathMap
from tests.support import REAL, needs_real
from tests.synthetic.generators import each_product, sample

TIMES = np.datetime64("2021-12-31T23:59:50", "ns") + np.arange(20) * np.timedelta64(1, "s")


@pytest.fixture
def showing(monkeypatch):
    """Return a product whose quick look is the given panels."""

    def product(*panels):
        monkeypatch.setattr(CfosatNrt, "quicklook", lambda _: panels)
        return sample(layout_of(CfosatNrt))

    return product


def painted(axes):
    return axes.images[0].get_array()[..., 3] > 0


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


@pytest.mark.slow
@each_product
def test_every_product_shows_its_values(layout):
    figure = draw(sample(layout))
    assert len(figure.axes) == len(sample(layout).quicklook())
    assert not {"No values", "No cell has a position"} & set(texts(figure))


@pytest.mark.slow
@needs_real
@pytest.mark.parametrize("pattern", ["ascat_*.nc", "CFO_*.nc"])
def test_a_real_orbit_is_a_band_round_the_world(pattern):
    path = next(REAL.glob(pattern))
    figure = draw(eoscribe.read(path))
    assert figure.axes[0].get_xlim() == (-180, 180)
    assert 0.1 < painted(figure.axes[0]).mean() < 0.25
    assert painted(figure.axes[0])[:, [0, -1]].any(axis=0).all()
    assert not painted(figure.axes[0])[200:480].all(axis=1).any()  # no cell is smeared across the map
    assert "synthetic" not in figure.get_suptitle()
    assert path.name in figure.get_suptitle() and {"Wind speed (m/s)", "land", "ice"} <= set(texts(figure))


def test_the_title_gives_the_times_and_says_what_is_synthetic(showing):
    title = draw(showing(Series(TIMES, ()))).get_suptitle()
    assert title == "CFOSAT scatterometer near-real-time winds (synthetic)\n2021-08-01 03:34:00 to 03:34:38 UTC"


def test_the_file_is_a_png_that_is_replaced_only_on_request(tmp_path):
    product, path = eoscribe.synthesize(AscatNetcdf, rows=1), tmp_path / "new" / "look.png"
    path.parent.mkdir()
    path.write_bytes(b"old")
    with pytest.raises(eoscribe.OutputExistsError):
        plot(product, path)
    assert path.read_bytes() == b"old"
    assert imread(plot(product, path, overwrite=True)).shape == (832, 1560, 4)
    assert list(path.parent.iterdir()) == [path]


def test_what_cannot_be_plotted_is_explained(showing, tmp_path, monkeypatch):
    with pytest.raises(eoscribe.UsageError, match=r"must end in \.png"):
        plot(showing(), tmp_path / "a.nc")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(eoscribe.MissingExtraError, match=r"eoscribe\[plot\]"):
        plot(showing(), tmp_path / "a.png")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("centre", [(0, 180), (90, 0), (-90, 0), (-70, -179)])
def test_a_granule_is_one_patch_wherever_it_is(showing, centre):
    x, y = np.meshgrid(*[np.linspace(-5, 5, 41)] * 2)
    latitude, longitude = Region(*centre).inverse(x, y)
    axes = draw(showing(SwathMap(latitude, longitude % 360, Quantity(x, "x")))).axes[0]
    half = axes.get_ylim()[1]
    assert 5 < half < 9
    assert painted(axes).mean() * 8 * half**2 == pytest.approx(10.25**2, rel=0.03)


def test_arrows_point_north_all_round_the_pole(showing):
    latitude, longitude = np.meshgrid([80.0, 82.0], np.arange(0, 360, 10.0))
    axes = draw(showing(SwathMap(latitude, longitude, Quantity(latitude, "y"), towards=0 * latitude))).axes[0]
    (arrows,) = axes.findobj(Quiver)
    assert (arrows.U * arrows.X + arrows.V * arrows.Y) / np.hypot(arrows.X, arrows.Y) == pytest.approx(-1, abs=1e-3)


def test_places_far_apart_need_the_whole_world():
    assert projection_for(np.array([0.0, 0.0]), np.array([0.0, 180.0])) == World()


def test_the_nearest_cell_is_the_one_that_a_full_search_finds():
    cells = geodesy.vertical(*np.meshgrid(np.arange(-80, 81, 8.0), np.arange(0, 360, 30.0))).reshape(-1, 3)
    random = np.random.default_rng(0)
    pixels = geodesy.vertical(random.uniform(-90, 90, 3000), random.uniform(-180, 180, 3000))
    distance = np.linalg.norm(pixels[:, None] - cells, axis=-1)
    assert (nearest(cells, pixels, 0.1) == np.where(distance.min(axis=1) < 0.1, distance.argmin(axis=1), -1)).all()


def test_a_curtain_has_its_levels_the_right_way_up_and_leaves_gaps_empty(showing):
    times, levels = np.r_[TIMES[:10], TIMES[10:] + np.timedelta64(20, "s")], np.linspace(9, 0, 10)
    values = Quantity(np.tile(levels, (20, 1)), "Echo", "dBZ")
    axes = draw(showing(Curtain(times, Quantity(levels, "Height", "km"), values))).axes[0]
    green = axes.images[0].get_array()[:, 0, 1]  # it rises along the colour scale
    assert axes.get_ylim() == (0, 9) and (np.diff(green) >= 0).all() and green[-1] > green[0]
    assert painted(axes).mean() == pytest.approx(0.5, abs=0.05)


def test_a_series_breaks_at_a_gap_and_marks_a_lone_point(showing):
    axes = draw(showing(Series(TIMES[[0, 1, 2, 19]], (Quantity(np.arange(4), "Height", "m"),)))).axes[0]
    assert np.array_equal(axes.lines[0].get_ydata(), [0, 1, 2, np.nan, 3], equal_nan=True)
    assert axes.lines[0].get_markevery() == [False] * 4 + [True]
    assert axes.get_ylabel() == "Height (m)" and "00:00:00" in texts(axes)


@pytest.mark.slow
@pytest.mark.parametrize("number", [np.nan, np.inf, 1e308, 0.0])
def test_any_numbers_and_any_text_can_be_drawn(showing, number, tmp_path):
    text, grid = "$\\nonsense$ 風\x1b\udc80", np.full((20, 3), number)
    times = TIMES if number == 0 else np.full(20, np.datetime64("NaT", "ns"))
    line, field = Quantity(grid[:, 0], text, text, signed=True), Quantity(grid, text, text)
    product = showing(
        SwathMap(grid, grid, field, grid, {text: grid > 0}),
        Curtain(times, field, field),
        Series(times, (line, line), text),
    )
    assert imread(plot(product, tmp_path / "odd.png")).shape[0] > 1500


def test_a_product_without_a_quick_look_gets_a_map_or_lines(monkeypatch):
    for id, is_swath in ("cfosat-nrt", True), ("scoop-l2", False):
        product = eoscribe.synthesize(id, rows=30)
        monkeypatch.setattr(type(product), "quicklook", lambda _: ())
        first, *others = draw(product).axes
        assert first.images
        assert any(axes.get_xlabel() == "Time (UTC)" and axes.lines for axes in others) != is_swath


def test_a_map_and_a_line_say_which_level_they_show():
    row = d.Dimension("row")

    @d.product(id="levels", container=d.NetCDF("NETCDF4"), filename=d.FileName("levels.nc"), position=("lat", "lon"))
    class Levels(d.Product):
        """Profiles."""

        header: d.Header
        lat: d.Floats = d.variable(row, d.Real("f4"), "")
        lon: d.Floats = d.variable(row, d.Real("f4"), "")
        echo: d.Floats = d.variable((row, d.Dimension("level")), d.Real("f4"), "")

    product = Levels(header=d.Header(), lat=np.arange(9), lon=np.arange(9), echo=np.tile(np.arange(5), (9, 1)))
    on_map, line, latitude, _ = default_panels(product)
    assert (on_map.colour.label, set(on_map.colour.values)) == ("echo at level[0]", {0})
    assert (line.title, set(line.lines[0].values)) == ("echo at level[2]", {2})
    assert latitude.title == "lat"


def test_a_time_axis_gives_the_place_also_across_the_antimeridian():
    product = eoscribe.synthesize("scoop-wtc", rows=2000, over=(-84, 180))
    labels = [label.get_text().split("\n") for label in draw(product).axes[0].get_xticklabels()]
    assert {east[-1] for _, _, east in labels} == {"E", "W"}
    for clock, north, east in labels:
        row = np.abs(product.time - np.datetime64(f"{str(product.time[0])[:11]}{clock}")).argmin()
        assert north.endswith("°S")
        assert float(north[:-2]) == pytest.approx(-product.latitude[row], abs=0.011)
        assert float(east[:-2]) == pytest.approx(abs((product.longitude[row] + 180) % 360 - 180), abs=0.011)


def test_the_radar_shows_its_whole_window_and_tells_missing_from_clear():
    frame = eoscribe.synthesize("earthcare-cpr-l1b", rows=20, variant="contingency")
    frame.radar_reflectivity_factor[:10] = np.nan
    figure = draw(frame)
    for axes in figure.axes:
        assert axes.get_ylim() == pytest.approx((frame.bin_height.min() / 1000, frame.bin_height.max() / 1000))
        assert not painted(axes)[:, :600].any()
        assert painted(axes)[:, 800:].all()
    assert any("positive downward" in text for text in texts(figure))
    assert figure.get_suptitle().startswith("EarthCARE cloud profiling radar Level 1b (synthetic)\n")


@pytest.mark.slow
def test_no_label_leaves_the_page(showing, tmp_path):
    latitude, longitude = np.meshgrid([-80.0, 80.0], [-170.0, 0.0, 170.0])
    colour = Quantity(-1000 * latitude, "A quantity with a long name", "and some long units")
    world = SwathMap(latitude, longitude, colour)
    image = imread(plot(showing(world, world, Curtain(TIMES[:3], colour, colour)), tmp_path / "look.png"))
    assert image[:, [0, -1]].min() > 0.5
    assert image[[0, -1]].min() > 0.5
