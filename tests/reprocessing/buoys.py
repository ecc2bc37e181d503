"""A product of a user's own, as the text of a module."""

from tests.support import python

PRODUCT = '''
from eoscribe import declare as d

TRACK = d.Dimension("time", time="time")
NAME = d.FileName("buoys_{day}.nc", day=d.time_part("%Y%m%d", d.first_time))
SECONDS = d.Epoch("2000-01-01", d.Real("f8", units="seconds since 2000-01-01"))

@d.declared
class Header(d.Header):
    conventions = d.constant("CF-1.8", name="Conventions")

@d.product(id="buoys", container=d.NetCDF("NETCDF4"), filename=NAME)
class Buoys(d.Product):
    """Winds at a buoy."""

    header: Header
    time: d.Times = d.variable(TRACK, SECONDS, "time")
    speed: d.Floats = d.variable(TRACK, d.Real("f4", units="m s-1"), "wind", default=d.MISSING)
'''
WRITE = """
import sys, eoscribe
for day in (1, 2):
    print(eoscribe.write(Buoys(header=Header(), time=[f"2024-03-0{day}T12:00"]), sys.argv[1]).name)
"""


def write_buoys(folder, declaration=PRODUCT):
    """Return the names of two new files. Another process writes them, so that this one declares nothing."""
    result = python(declaration + WRITE, folder)
    assert result.returncode == 0, result.stderr
    return result.stdout.split()
