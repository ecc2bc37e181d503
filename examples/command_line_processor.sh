#!/bin/sh
# A processor in any language: it leaves a plain NetCDF file of physical values, and `eoscribe write` does the rest.
set -eu
mkdir -p out/command-line
cd out/command-line

# This stands for your Fortran, C or MATLAB program.
python - <<'PYTHON'
import netCDF4
import numpy as np

with netCDF4.Dataset("winds.nc", "w") as file:
    file.createDimension("row", 10)
    file.createDimension("cell", 42)
    time = file.createVariable("row_time", "f8", "row")
    time.units = "seconds since 2021-08-01 03:10:11"
    time[:] = 3.5 * np.arange(10)
    lat, lon = np.meshgrid(0.225 * np.arange(10), np.linspace(10, 19, 42), indexing="ij")
    for name, values in {"wvc_lat": lat, "wvc_lon": lon, "wind_speed_selection": 7.5, "wind_dir_selection": 90}.items():
        file.createVariable(name, "f8", ("row", "cell"))[:] = values
PYTHON

eoscribe template cfosat-nrt |
    sed -e 's/^start_orbit_number = .*/start_orbit_number = 15258/' -e 's/^ground_station = .*/ground_station = "IVK"/' >header.toml

product=$(eoscribe write cfosat-nrt --data winds.nc --header header.toml -o . --overwrite)
eoscribe validate "$product"
