"""For each real file of another mission, a next granule: other times, counters, rows and name."""

import re
import shutil

import h5py
import netCDF4
import numpy as np
import pytest

import eoscribe
from tests.scaffold.judging import declared, differences, seen_by_h5py, seen_by_netcdf4
from tests.support import REAL, needs_real, said

pytestmark = [needs_real, pytest.mark.slow]

DAYS = 3
# The next granule's name, and the dimension that loses its last row. Plain HDF5 has a variable that shows its size.
NEXT = {
    "JA1_GPN": ("JA1_GPN_2PeP002_003_20020118_060705_20020118_070316.nc", "time"),
    "SS_AMSR2": ("SS_AMSR2-L2B_v09_r38666-v02.1-fv01.0.nc", "nj"),
    "S5P_OFFL": (
        "S5P_RPRO_L2__CH4____20190314T101701_20190314T115831_07294_02_010300_20190320T010203.SUB.nc4",
        "scanline",
    ),
    "S6A_P4": ("S6B_P4_2__HR_RED__ST_015_192_20210406T004056_20210406T005055_F01.nc", "time"),
    "not_empty_smap": ("SMAP_L2B_SSS_00870_20150402T002309_R18240_V5.0.h5", "row_time"),
    "2A-RW-BRS": ("2A-RW-BRS.GPM.Ku.V7-20170308.20141209-S095001-E095137.004430.V05A.HDF5", "NS/ScanTime/Year"),
}


def next_attribute(name, value):
    if isinstance(value, str):
        later = re.sub(r"\d{4}-\d\d-\d\d", lambda day: str(np.datetime64(day[0]) + DAYS), value)
        return later.replace("Sentinel-6A", "Sentinel-6B")
    return value + value.dtype.type(1) if re.search("(?i)cycle|pass|orbit|rev", name) else value


def copy_group(old, new, track):
    new.setncatts({name: next_attribute(name, value) for name, value in old.__dict__.items()})
    for name, dimension in old.dimensions.items():
        new.createDimension(name, None if dimension.isunlimited() else len(dimension) - (name == track))
    for name, variable in old.variables.items():
        variable.set_auto_maskandscale(False)
        attributes = dict(variable.__dict__)
        copy = new.createVariable(
            name, variable.dtype, variable.dimensions, fill_value=attributes.pop("_FillValue", None)
        )
        copy.setncatts(attributes)
        copy.set_auto_maskandscale(False)
        values = variable[tuple(slice(-1 if axis == track else None) for axis in variable.dimensions)]
        if str(attributes.get("units")).startswith("seconds since"):
            is_fill = values == variable.__dict__.get("_FillValue")
            values = np.where(is_fill, values, values + DAYS * 86400)
        copy[...] = values
    for name, group in old.groups.items():
        copy_group(group, new.createGroup(name), track)


def next_netcdf(sample, path, track):
    with netCDF4.Dataset(sample) as old, netCDF4.Dataset(path, "w", format=old.data_model) as new:
        copy_group(old, new, track)


def next_hdf5(sample, path, along):
    shutil.copyfile(sample, path)
    with h5py.File(path, "a") as file:
        rows = len(file[along])
        names = []
        file.visit(names.append)
        for name in names:
            if rows not in getattr(file[name], "shape", ()):
                continue
            values = file[name][tuple(slice(-1 if size == rows else None) for size in file[name].shape)]
            attributes = {key: (value, file[name].attrs.get_id(key).dtype) for key, value in file[name].attrs.items()}
            del file[name]
            file[name] = values + DAYS if re.search("(DayOfMonth|DayOfYear|row_time)$", name) else values
            for key, (value, dtype) in attributes.items():
                file[name].attrs.create(key, value, dtype=dtype)


@pytest.mark.parametrize("start", NEXT)
def test_the_next_granule_is_valid_and_is_rewritten_as_it_was(tmp_path, start):
    [sample] = (REAL / "other-missions").glob(f"{start}*")
    layout, _, _ = declared(tmp_path, sample)
    name, track = NEXT[start]
    is_plain = layout.container.settings.description == "HDF5"
    make, look = (next_hdf5, seen_by_h5py) if is_plain else (next_netcdf, seen_by_netcdf4)
    make(sample, path := tmp_path / name, track)

    report = eoscribe.validate(path)
    assert (report.product, report.errors) == (layout.id, ())
    again, findings = said(eoscribe.write, eoscribe.read(path), tmp_path / "again")
    assert again.name == name
    assert differences(look, path, again).keys() <= {("/", "date_created")}
    assert [finding for finding in findings if finding.code == "rewrite-change"] == []
    old, new = (eoscribe.to_xarray(eoscribe.read(each)).sizes for each in (sample, path))
    assert old != new
