import json
import shutil

import numpy as np
import pytest

import eoscribe
from eoscribe.contents.variables import UnreadVariable
from eoscribe.products import AscatNetcdf
from tests.samples import ascat, ascat_header
from tests.support import run


def pieces(folder, spans, product=None):
    product = product or eoscribe.synthesize(AscatNetcdf, rows=40)
    return product, [
        eoscribe.write(eoscribe.cut(product, rows=slice(*span)), folder / f"{span[0]:02}") for span in spans
    ]


def test_gaps_and_overlaps(tmp_path):
    winds, paths = pieces(tmp_path, [(0, 10), (2, 4), (10, 15), (20, 30), (28, 40)])
    copy = shutil.copy(paths[2], tmp_path / "copy.nc")
    eoscribe.write(ascat(header=ascat_header(satellite="Metop-A")), tmp_path)
    (tmp_path / "README").write_text("Not a product.")
    other, found = eoscribe.inventory(tmp_path)
    assert (other.platform, other.files, other.gaps, other.overlaps) == ("Metop-A", 1, [], [])
    times = eoscribe.read(eoscribe.write(winds, tmp_path / "whole")).time[:, 0]
    assert (found.product, found.files, found.start, found.stop) == ("ascat-netcdf", 6, times[0], times[-1])
    assert found.gaps == [(times[14], times[20])]
    expected = [(paths[0], paths[1]), (paths[2], copy), (paths[3], paths[4])]
    assert found.overlaps == [(str(a), str(b)) for a, b in expected]


@pytest.mark.slow
@pytest.mark.parametrize("product", ["cfosat-nrt", "asps-l20", "asps-netcdf", "ascat-bufr", "earthcare-cpr-l1b"])
def test_files_that_follow_on_leave_no_gap(tmp_path, product):
    _, paths = pieces(tmp_path, [(0, 30), (30, 60), (60, 90)], eoscribe.synthesize(product, rows=90))
    [whole] = eoscribe.inventory(paths)
    [holed] = eoscribe.inventory(paths[::2])
    assert (whole.gaps, whole.overlaps, len(holed.gaps)) == ([], [], 1)


def test_files_of_one_time_go_by_their_usual_spacing(tmp_path):
    for day in 1, 2, 3, 5:
        eoscribe.write(eoscribe.cut(ascat(f"2021-07-0{day}"), rows=slice(1)), tmp_path)
    [found] = eoscribe.inventory(tmp_path)
    assert found.gaps == [(np.datetime64("2021-07-03"), np.datetime64("2021-07-05"))]


def test_the_winds_are_not_read(tmp_path, monkeypatch):
    path = eoscribe.write(ascat(), tmp_path)
    blocks = UnreadVariable.blocks
    names = set()

    def noting(variable):
        names.add(variable.attributes["long_name"])
        return blocks(variable)

    monkeypatch.setattr(UnreadVariable, "blocks", noting)
    eoscribe.inventory(path)
    assert names == {"time"}


def test_a_damaged_file_is_named(tmp_path):
    _, paths = pieces(tmp_path, [(0, 10), (10, 20), (20, 30)])
    paths[1].write_bytes(paths[1].read_bytes()[:-100])
    with eoscribe.collect_findings() as findings:
        eoscribe.inventory(tmp_path)
    assert [paths[1].name in str(finding) for finding in findings] == [True]
    result = run("inventory", tmp_path, "--json")
    assert (result.exit_code, paths[1].name in result.stderr) == (1, True)
    [found] = json.loads(result.stdout)
    assert list(found) == ["product", "platform", "files", "start", "stop", "gaps", "overlaps"]
    [(before, after)] = found["gaps"]
    assert found["start"] < before < after < found["stop"]
    assert run("inventory", paths[1]).exit_code == 2
    intact = run("inventory", paths[0], paths[2])
    assert (intact.exit_code, f"gap: {before} to {after}" in intact.stdout) == (0, True)
