"""`validate` and `diff` on whole archives."""

import json

import numpy as np
import pytest

import eoscribe
from eoscribe.products import AscatQuality
from tests.reprocessing.archives import archive
from tests.samples import ascat, ascat_header, cells
from tests.support import run


def test_validate_goes_through_a_directory(tmp_path):
    paths = archive(tmp_path / "in" / "deep", 4)
    eoscribe.reprocess(tmp_path / "in", None, out := tmp_path / "out", keep_tree=True)
    (out / "README").write_text("notes")
    result = run("validate", out, "--json")
    assert [report["path"] for report in json.loads(result.stdout)] == [str(out / "deep" / path.name) for path in paths]
    assert (result.exit_code, "README is no product" in result.stderr, "5/5" in result.stderr) == (0, True, True)
    (out / "deep" / paths[2].name).write_text("<html>404</html>")
    result = run("validate", out, "--jobs", 2)
    assert (result.exit_code, result.stderr.splitlines()[-1].endswith("1 invalid")) == (1, True)
    assert result.stderr.splitlines()[-2].startswith(f"failed: {tmp_path}")
    assert run("validate", *out.glob("*.jsonl"), paths[0]).exit_code == 0


def test_the_figures_of_a_difference():
    land, ice = AscatQuality.SOME_PORTION_OF_WVC_IS_OVER_LAND, AscatQuality.SOME_PORTION_OF_WVC_IS_OVER_ICE
    a = ascat(wind_speed=cells(5, odd=np.nan), wind_dir=359, model_dir=0, wvc_quality_flag=land)
    b = ascat(
        wind_speed=cells(5), wind_dir=cells(1, odd=358), model_dir=360, wvc_quality_flag=cells(ice, int, odd=land | 1)
    )
    b.wind_speed[0, :3], b.lon = [5.5, 4.9, np.nan], a.lon - 360
    found = {difference.field: difference for difference in eoscribe.diff(a, b)}
    assert found.keys() == {"wind_speed", "wind_dir", "wvc_quality_flag"}
    speed, direction = found["wind_speed"], found["wind_dir"]
    assert (speed.count, speed.appeared, speed.vanished, speed.largest, speed.mean) == (
        4,
        1,
        1,
        0.5,
        pytest.approx(0.2),
    )
    assert (direction.largest, direction.mean) == (2, pytest.approx((2 * 209 - 1) / 210))
    assert found["wvc_quality_flag"].flags == {land.name: 209, ice.name: 209, "bit 0": 1}
    [left] = eoscribe.diff(a, b, tolerance={"wind_dir": 2, "wind_speed": 0.5}, ignore=["wvc_*"])
    assert (left.field, left.count) == ("wind_speed", 2)


@pytest.mark.parametrize(
    ("option", "words"),
    [("--ignore=wind_sped", "wind_speed"), ("--tolerance=lat", "FIELD=X"), ("--tolerance=lat=-1", "0 or more")],
)
def test_a_slip_in_the_options(tmp_path, option, words):
    archive(tmp_path, 1)
    result = run("diff", tmp_path, tmp_path, option)
    assert (result.exit_code, words in result.stderr) == (2, True)


def test_directories_pair_by_satellite_and_time_whatever_the_names(tmp_path):
    def write(folder, hour, satellite="Metop-B", version=3203, speed=7.5):
        header = ascat_header(satellite=satellite, software_identification_wind=version)
        return eoscribe.write(ascat(f"2021-07-05T0{hour}", header=header, wind_speed=speed), tmp_path / folder)

    for hour, speed in (1, 7.52), (2, 7.4):
        write("a", hour), write("b/new", hour, version=3300, speed=speed)
    command = "diff", tmp_path / "a", tmp_path / "b", "--ignore", "header.software_identification_wind"
    assert run(*command, "--tolerance", "wind_speed=0.1").exit_code == 0
    alone = write("a", 3), write("b", 3, "Metop-C")
    result = run(*command, "--json")
    report = json.loads(result.stdout)
    assert (result.exit_code, report["pairs"], *report["only_in_a"], *report["only_in_b"]) == (1, 2, *map(str, alone))
    [total] = report["fields"]
    assert (total["files"], total["count"], total["largest"], total["mean"]) == pytest.approx((2, 420, 0.1, -0.04))
    assert "largest 0.02, mean +0.02" in run(*command).stdout
    in_python = eoscribe.diff(tmp_path / "a", tmp_path / "b", ignore=["header", "wind_speed"])
    assert [difference.files for difference in in_python] == [(str(alone[0]), None), (None, str(alone[1]))]
