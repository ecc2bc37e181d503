"""Any NetCDF or HDF5 file is declared and rewritten whole, and its product can be synthesised."""

import subprocess
import sys

import pytest

import eoscribe
from tests.scaffold.judging import declared, differences, seen_by_h5py, seen_by_netcdf4
from tests.scaffold.random_files import hdf5_file, netcdf_file
from tests.support import ROOT, said

FORMATS = {"nc": (netcdf_file, seen_by_netcdf4), "h5": (hdf5_file, seen_by_h5py)}


def check_random_file(folder, suffix, seed):
    make, look = FORMATS[suffix]
    folder.mkdir()
    sample = make(seed, folder / f"a {{b}} 20200102_{seed:04}.{suffix}")
    layout, module, _ = declared(folder, sample)
    path, findings = said(eoscribe.write, eoscribe.read(sample), folder / "again", sync=False)
    assert (path.name, differences(look, sample, path)) == (sample.name, {}), seed
    assert [finding for finding in findings if finding.code == "rewrite-change"] == [], seed
    assert eoscribe.validate(sample).errors == (), seed
    synthetic, _ = said(eoscribe.write, eoscribe.synthesize(layout.cls), folder / "synthetic", sync=False)
    assert eoscribe.validate(synthetic).errors == (), seed
    return module


@pytest.mark.slow
@pytest.mark.parametrize("suffix", FORMATS)
def test_random_files(tmp_path, suffix):
    modules = [check_random_file(tmp_path / str(seed), suffix, seed) for seed in range(24)]
    for tool in (["ruff", "check"], ["ruff", "format", "--check"]):
        result = subprocess.run([sys.executable, "-m", *tool, *modules], cwd=ROOT, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
