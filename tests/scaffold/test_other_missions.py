"""Real files of six missions that eoscribe does not know."""

import subprocess
import sys

import attrs
import numpy as np
import pytest

import eoscribe
from eoscribe.codecs.numbers import Real
from eoscribe.plot import draw
from tests.scaffold.judging import declared, differences, seen_by_h5py, seen_by_netcdf4
from tests.support import REAL, ROOT, needs_real, quietly, refusal, run

pytestmark = needs_real

# With the first time that netCDF4 or h5py shows, and the position.
SAMPLES = {
    "JA1_GPN": ("2002-01-15T06:07:06", ("lat", "lon")),
    "SS_AMSR2": ("2019-08-21T17:48:11", ("lat", "lon")),
    "S5P_OFFL": (None, ("latitude", "longitude")),
    "S6A_P4": ("2021-04-03T00:40:57", ("latitude", "longitude")),
    "not_empty_smap": (None, ("lat", "lon")),
    "2A-RW-BRS": ("2014-12-06T09:50:02", ("latitude", "longitude")),
}


@pytest.mark.slow
def test_each_is_declared_rewritten_whole_and_used(tmp_path):
    modules = [check_mission(tmp_path / start, start, *facts) for start, facts in SAMPLES.items()]
    for tool in (["ruff", "check"], ["ruff", "format", "--check"], ["mypy", "--strict", "--follow-imports=silent"]):
        result = subprocess.run([sys.executable, "-m", *tool, *modules], cwd=ROOT, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr


def check_mission(folder, start, first_time, position):
    [sample] = (REAL / "other-missions").glob(f"{start}*")
    layout, module, notes = declared(folder, sample)
    assert layout.position == position
    assert [note for note in notes.splitlines() if not note.startswith("note: The attribute ")] == []

    result = run("--load", module, "convert", sample, "-o", folder)
    assert (result.exit_code, result.stdout) == (0, f"{folder / sample.name}\n"), result.stderr
    assert "not kept" not in result.stderr
    look = seen_by_h5py if layout.container.settings.description == "HDF5" else seen_by_netcdf4
    assert differences(look, sample, folder / sample.name).keys() <= {("/", "date_created")}
    assert (folder / sample.name).stat().st_size <= 1.25 * sample.stat().st_size

    if first_time:
        assert eoscribe.declare.first_time(eoscribe.read(sample)).astype("M8[s]") == np.datetime64(first_time)
    made = eoscribe.synthesize(layout.cls, rows=9)
    arrays = {variable.field: np.ma.copy(getattr(made, variable.field)) for variable in layout.fields}
    with quietly():
        report = eoscribe.validate(eoscribe.write(layout.cls(header=layout.header(), **arrays), folder / "new"))
    assert report.findings == ()
    assert draw(made).axes
    limited = next(v for v in reversed(layout.fields) if isinstance(v.codec, Real) and v.dimensions)
    assert limited.field in refusal(attrs.evolve(made, **{limited.field: 1e39}), folder / "none")
    return module
