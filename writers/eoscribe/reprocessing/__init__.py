"""`reprocess`: run a step over an archive, in parallel and resumably."""

from eoscribe.reprocessing.outcomes import Outcome, Summary
from eoscribe.reprocessing.run import reprocess

__all__ = ["Outcome", "Summary", "reprocess"]
