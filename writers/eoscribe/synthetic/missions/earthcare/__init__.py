"""A synthetic frame of EarthCARE's cloud profiling radar, in both layouts."""

from eoscribe.synthetic.missions.earthcare import frame  # noqa: F401
