"""A small Level 2 processor: CFOSAT backscatter in, a conformant wind product out.

The retrieval is a toy. What matters is the last step: arrays in physical units go into a typed
product, and `write` does the packing, the checks, the header and the name.
"""

import numpy as np

import eoscribe
from eoscribe.products import CfosatHeader, CfosatL2a, CfosatNrt, WvcQuality


def retrieve(views: CfosatL2a) -> CfosatNrt:
    sigma0 = views.linear_sigma0()
    speed = 55 * np.abs(sigma0.mean(axis=-1)) ** 0.45
    # Backscatter peaks along the wind, so the strongest view gives a direction.
    strongest = np.nan_to_num(sigma0).argmax(axis=-1, keepdims=True)
    direction = np.take_along_axis(views.wvc_azimuth, strongest, axis=-1)[..., 0]

    no_sea = (WvcQuality.LAND | WvcQuality.ICE).is_set(views.wvc_quality)
    failed = ~no_sea & ~(speed <= 50)
    speed[no_sea | failed] = direction[no_sea | failed] = np.nan

    quality = WvcQuality.INVERSION.set(views.wvc_quality, failed)
    quality = WvcQuality.SMALL.set(quality, speed <= 3)
    quality = WvcQuality.LARGE.set(quality, speed > 30)
    return CfosatNrt(
        header=CfosatHeader.from_header(views.header),
        row_time=views.row_time,
        wvc_lat=views.wvc_lat,
        wvc_lon=views.wvc_lon,
        wind_speed_selection=speed,
        wind_dir_selection=direction,
        wvc_quality=quality,
    )


if __name__ == "__main__":
    level_2a = eoscribe.write(eoscribe.synthesize(CfosatL2a, rows=200), "out/processor", overwrite=True)
    winds = retrieve(eoscribe.read(level_2a, CfosatL2a))
    path = eoscribe.write(winds, "out/processor", inputs=[level_2a], overwrite=True)
    report = eoscribe.validate(path)
    print(f"{path}: {report}")
    raise SystemExit(not report.ok)
