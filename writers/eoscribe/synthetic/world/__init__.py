"""One small world, fixed by a seed, that every mission's generator observes.

Angles are in degrees, lengths in metres, and times are UTC `datetime64` of any unit, in days of 86,400 seconds.
Latitudes are geodetic. Longitudes are taken in either convention and returned from -180 to 180. Bearings run
clockwise from north, 0 to 360. Arguments broadcast against one another.
"""
