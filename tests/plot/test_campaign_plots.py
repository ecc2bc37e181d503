import shutil

import pytest

import eoscribe
from eoscribe.operations.diff import allowance_of, compare_directories
from eoscribe.operations.pairing import paired
from tests.samples import ascat
from tests.support import run

pytest.importorskip("matplotlib")
pytestmark = pytest.mark.slow


@pytest.fixture
def archives(tmp_path):
    for hour, speed in (1, 7.4), (2, 8.0):
        eoscribe.write(ascat(f"2021-07-05T0{hour}"), tmp_path / "a")
        eoscribe.write(ascat(f"2021-07-05T0{hour}", wind_speed=speed), tmp_path / "b")
    shutil.copy(min((tmp_path / "a").iterdir()), tmp_path / "a" / "copy.nc")
    return tmp_path / "a", tmp_path / "b"


def test_the_timeline_counts_gaps_and_duplicates(archives):
    from eoscribe.plot.inventory import inventory_figure

    [axes] = inventory_figure(eoscribe.inventory(archives[0])).axes
    assert axes.get_yticklabels()[0].get_text().endswith("3 files\n1 gap, 1 duplicate")
    assert "from 05 Jul 01:00" in axes.texts[-1].get_text()


def test_the_bias_plot_has_a_point_for_each_pair(archives):
    from eoscribe.plot.bias import bias_figure

    allowance = allowance_of(0.5, {"wind_speed": 0.2}, ())
    bias, rms = bias_figure(list(compare_directories(paired(*archives, 1), allowance, 1, lambda *_: None))).axes
    lines = {line.get_marker(): line for line in bias.lines}
    assert list(lines["o"].get_ydata()) == pytest.approx([-0.1, 0.5])
    assert len(lines["x"].get_xdata()) == 1
    assert (bias.get_title("left"), rms.get_title("left")) == ("wind_speed: bias +0.2 m s-1", "RMS 0.361 m s-1")


def test_the_commands_draw_and_replace_nothing(archives, tmp_path):
    a, b = archives
    commands = [("inventory", a), ("inventory", a / "copy.nc"), ("diff", a, b), ("diff", b, b)]
    for number, command in enumerate([*commands, ("diff", a / "copy.nc", min(b.iterdir()))]):
        picture = tmp_path / f"{number}.png"
        run(*command, "--plot", picture)
        assert picture.read_bytes().startswith(b"\x89PNG")
        again = run(*command, "--plot", picture)
        assert (again.stdout, "exists" in again.stderr) == ("", True)
