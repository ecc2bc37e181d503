"""ASCAT winds, in NetCDF and in BUFR, of one scene."""

from eoscribe.synthetic.missions.ascat import bufr, netcdf  # noqa: F401
