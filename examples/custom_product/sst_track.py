"""A product of your own. Once this package is installed, every eoscribe command knows it."""

import eoscribe
from eoscribe.declare import (
    MISSING,
    Dimension,
    Epoch,
    FileName,
    Flags,
    FlagWord,
    Floats,
    Header,
    NetCDF,
    Product,
    Real,
    Text,
    Times,
    TimeText,
    Whole,
    constant,
    declared,
    derived,
    first_time,
    item,
    number_part,
    product,
    rule,
    time_part,
    variable,
)

TRACK = Dimension("time", time="time")
SECONDS = Epoch("2000-01-01", Real("f8", units="seconds since 2000-01-01"))
KELVIN = Real("i2", scale=0.01, offset=273.15, valid=(268, 313), fill=-32768, units="K")


class SstQuality(FlagWord):
    CLOUD = 1
    ICE = 2


@declared
class SstHeader(Header):
    conventions = constant("CF-1.8", name="Conventions")
    orbit: int = item(Whole("i4"), "Orbit number")
    history: str = item(Text(), "What was done to the data", default="", provenance=True)
    time_coverage_start = derived(TimeText("%Y-%m-%dT%H:%M:%SZ"), "The earliest time", first_time)


NAME = FileName(
    "sst_{start}_{orbit}.nc",
    start=time_part("%Y%m%dT%H%M%S", first_time),
    orbit=number_part(5, lambda track: track.header.orbit),
)


@product(id="sst-track", container=NetCDF("NETCDF4"), filename=NAME, position=("lat", "lon"))
class SstTrack(Product):
    """Sea surface temperature along a track."""

    header: SstHeader
    time: Times = variable(TRACK, SECONDS, "time", standard_name="time")
    lat: Floats = variable(TRACK, Real("f4", valid=(-90, 90), units="degrees_north"), "latitude")
    lon: Floats = variable(TRACK, Real("f4", valid=(-180, 180), units="degrees_east", longitude=True), "longitude")
    sst: Floats = variable(TRACK, KELVIN, "sea surface temperature")
    quality: Flags[SstQuality] = variable(TRACK, Whole("i1", fill=-1, enum=SstQuality), "quality", default=MISSING)

    @rule("warm-ice", "quality")
    def _warm_ice(self):
        """Ice is flagged on water above 275 K."""
        return SstQuality.ICE.is_set(self.quality) & (self.sst > 275)


if __name__ == "__main__":
    track = SstTrack(
        header=SstHeader(orbit=42),
        time=["2024-03-01T12:00:00", "2024-03-01T12:00:01"],
        lat=[10.0, 10.06],
        lon=[350.0, 350.01],
        sst=[300.12, 300.15],
    )
    path = eoscribe.write(track, "out/custom", overwrite=True)
    print(f"{path}: {eoscribe.validate(path)}")
    raise SystemExit(bool(eoscribe.diff(track, path)))
