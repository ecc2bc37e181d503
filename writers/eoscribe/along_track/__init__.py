"""`cut` and `concat`: products by their rows."""

from eoscribe.along_track.cutting import cut
from eoscribe.along_track.joining import concat

__all__ = ["concat", "cut"]
