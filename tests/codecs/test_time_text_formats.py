"""Days of the year, short fractions and months, against Python's own formatting."""

import numpy as np
import pytest

from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.codecs.time_text import TimeText

TIMES = np.datetime64("1971", "us") + np.random.default_rng(0).integers(0, 98 * 365 * 86400 * 10**6, 200)
TIMES = np.append(TIMES, np.array(["2024-12-31T23:59:59.99", "2023-01-01"], "M8[us]"))


@pytest.mark.parametrize(
    ("format", "pythons", "width", "step"),
    [
        ("%Y%j%H%M%S%1f", "%Y%j%H%M%S%f", 14, "100ms"),
        ("%y%j", "%y%j", 5, "D"),
        ("%Y%m%d%H%M%S.%4f", "%Y%m%d%H%M%S.%f", 19, "100us"),
        ("%Y-%m", "%Y-%m", 7, "M"),
        ("%Y", "%Y", 4, "Y"),
    ],
)
def test_texts_and_times(format, pythons, width, step):
    codec = TimeText(format, truncate=True)
    times = TIMES.astype("M8[ns]")
    texts = [time.strftime(pythons)[:width] for time in TIMES.tolist()]
    stored = codec.encode(times, FieldCheck("time", times))
    assert stored.astype(str).tolist() == [codec.text(time) for time in times] == texts
    assert list(codec.decode(stored)) == list(map(codec.plain_time, texts)) == list(TIMES.astype(f"M8[{step}]"))


@pytest.mark.parametrize("text", ["2023366", "2024000", "2024367"])
def test_a_day_that_the_year_lacks(text):
    assert TimeText("%Y%j").plain_time(text) is None
    with pytest.raises(ValueError, match="not a time like"):
        TimeText("%Y%j").decode(np.array([text], "S"))


def test_the_end_of_a_month_is_not_rounded_into_the_next():
    assert TimeText("%Y%m").text(np.datetime64("2024-03-31T23:00")) == "202403"
