"""Recalibrate an archive on two processes. Run it again and it skips what is done."""

from pathlib import Path

import eoscribe
from eoscribe.products import CfosatL2a

BIAS_DB = 0.15


def recalibrate(views: CfosatL2a) -> CfosatL2a:
    views.wvc_sigma0 -= BIAS_DB
    views.header.product_version = "01.01"
    return views


if __name__ == "__main__":
    archive = Path("out/archive")
    if not archive.exists():
        for hour in range(6):
            eoscribe.write(eoscribe.synthesize(CfosatL2a, rows=50, start=f"2021-08-01T{hour:02}:00"), archive)

    summary = eoscribe.reprocess(archive, recalibrate, "out/recalibrated", jobs=2)
    print(summary)
    print(eoscribe.diff(summary.outcomes[0].input, summary.outputs[0]))
    raise SystemExit(not summary.ok)
