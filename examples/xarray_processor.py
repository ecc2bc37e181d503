"""A processor that works in xarray: smooth the wind speed along the track. The header travels with the dataset."""

import eoscribe
from eoscribe.products import AscatNetcdf

dataset = eoscribe.to_xarray(eoscribe.synthesize(AscatNetcdf, rows=200))

speed = dataset["wind_speed"]
smooth = speed.rolling(NUMROWS=3, center=True, min_periods=1).mean().where(speed.notnull())
dataset["wind_speed"] = smooth.transpose("NUMCELLS", "NUMROWS")  # dimensions are matched by name
dataset.attrs["history"] = "wind speed smoothed over three rows"

path = eoscribe.write(eoscribe.from_xarray(AscatNetcdf, dataset), "out/xarray", overwrite=True)
print(path, eoscribe.read(path, AscatNetcdf).header.history, sep="\n")
raise SystemExit(not eoscribe.validate(path).ok)
