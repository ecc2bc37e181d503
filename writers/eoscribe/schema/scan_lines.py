"""The lines of an imager, which has one time for each scan of several lines."""

import attrs

from eoscribe.schema.variables import Dimension


@attrs.frozen(cache_hash=True)
class ScanLines(Dimension):
    """A dimension with a fixed number of lines for each row of a track. A cut or a join takes whole scans.

    `name`, `size`, `time`, `default`, `aliases` and `unlimited` are as in `Dimension`. Leave out `size` and `time`.

    Args:
        scans: The track, which has the times.
        per_scan: How many lines a scan has.
    """

    scans: Dimension = attrs.field(kw_only=True)
    per_scan: int = attrs.field(kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not self.scans.time or self.time or self.per_scan < 1:
            raise TypeError(f"{self.name}: the scans name the `time`, and each has one line or more")

    @property
    def usual(self) -> int:
        return self.per_scan * self.scans.usual
