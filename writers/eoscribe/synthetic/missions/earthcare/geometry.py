"""When the radar's rays fall, and where they point."""

from types import SimpleNamespace
from typing import Any, cast

import attrs
import numpy as np
from numpy.typing import NDArray

from eoscribe.earth import geodesy
from eoscribe.earth.geodesy import Floats
from eoscribe.products.earthcare.framing import frames_of
from eoscribe.products.earthcare.science import Science
from eoscribe.products.earthcare.track import MARGIN, RAYS_PER_SECOND
from eoscribe.synthetic.world.orbit import EARTHCARE, SatelliteState

PULSES = 486  # in one ray
_LONGEST_FRAME = 11_000  # rays
_LEAD = 70  # rays: a start this close to a boundary belongs to the frame beyond it


@attrs.frozen(eq=False)
class Rays:
    track: SatelliteState
    number: NDArray[np.int64]  # 1 to 14 within each second
    duration: Floats  # s


def rays_from(start: np.datetime64, count: int) -> Rays:
    """Fourteen rays follow each tick of the clock, and then the radar waits for the next.

    Pulses are further apart where the satellite is higher. The durations are fitted to a real frame's track.
    """
    second, place = np.divmod(np.arange(count), RAYS_PER_SECOND)
    altitude = EARTHCARE.track(geodesy.after(start, np.arange(second[-1] + 1))).altitude[second]
    duration = 0.0667 * (altitude / 400.9e3) ** 1.2
    return Rays(EARTHCARE.track(geodesy.after(start, second + place * duration)), place + 1, duration)


def rays_to_frame_end(start: np.datetime64) -> int:
    """Count the rays from a start to the end of its frame's margin."""
    rays = rays_from(start, _LONGEST_FRAME)
    skeleton = SimpleNamespace(profile_time=rays.track.time, processing_frame_no=rays.number, **placement(rays.track))
    frames = frames_of(cast(Science, skeleton))  # it has all the fields that framing reads
    return next(int(frame.rays.stop) for frame in frames if frame.rays.stop > _LEAD + MARGIN)


def placement(track: SatelliteState) -> dict[str, Any]:
    return {
        "latitude": track.latitude,
        "longitude": track.longitude,
        **{f"{axis}_position": track.position[:, i].astype("f4") for i, axis in enumerate("xyz")},
        **{f"satellite_velocity_{axis}": track.velocity[:, i].astype("f4") for i, axis in enumerate("xyz")},
    }
