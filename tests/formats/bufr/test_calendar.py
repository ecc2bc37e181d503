"""Times as BUFR's six elements, against the standard library's calendar."""

from datetime import UTC, datetime

import numpy as np
import pytest

from eoscribe.formats.bufr.elements import NO_TIME, from_calendar, to_calendar

ALL_ONES = (4095, 15, 63, 31, 63, 63)


@pytest.mark.parametrize("shape", [(1, 1), (40, 1), (25, 7)])
def test_runs_of_equal_times_keep_their_places(shape):
    rng = np.random.default_rng(0)
    seconds = rng.choice([NO_TIME, 951868799, 951868800, *rng.integers(0, 2**32, 3)], shape)
    expected = [ALL_ONES if s == NO_TIME else datetime.fromtimestamp(s, UTC).timetuple()[:6] for s in seconds.flat]
    parts = to_calendar(seconds)
    assert list(zip(*(part.flat for part in parts), strict=True)) == expected
    assert np.array_equal(from_calendar(parts), seconds)


def test_the_first_impossible_time_is_named():
    times = [(2021, 2, 28, 0, 0, 0)] * 3 + [(2021, 2, 29, 1, 2, 3)] * 2 + [(2021, 13, 1, 0, 0, 0)]
    with pytest.raises(ValueError, match="holds 2021-02-29 01:02:03, which is not a time"):
        from_calendar(list(np.array(times).T[..., None]))
