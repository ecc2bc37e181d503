"""Times in the model, which are UTC `datetime64[ns]`, and converting other kinds of time to them."""

import os
import re
from datetime import UTC, date, datetime, timedelta
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from eoscribe.common.arrays import as_array
from eoscribe.common.errors import UsageError
from eoscribe.common.messages import quoted

TimeArray = NDArray[np.datetime64]

NAT = np.datetime64("NaT", "ns")
SECOND = np.timedelta64(1, "s")
# The whole years that nanoseconds reach. Beyond them numpy wraps without a word.
EARLIEST = np.datetime64("1678-01-01")
LATEST = np.datetime64("2262-01-01")

_BEYOND_MICROSECONDS = re.compile(r"[.,]\d{6}(\d{1,3})")
_LEAP_SECOND = re.compile(r"(?<=[T ]\d\d:\d\d:)60")


def check_calendar(calendar: Any) -> None:
    """Raise ValueError for a CF calendar other than the Gregorian one."""
    if calendar and str(calendar).lower() not in ("standard", "gregorian", "proleptic_gregorian"):
        raise ValueError(f"is in the calendar {quoted(calendar)}, and only the Gregorian one gives UTC")


def to_times(given: Any) -> TimeArray:
    """Convert datetime64 values, datetimes or ISO 8601 strings. A time without a zone is UTC."""
    values = as_array(given)
    data = np.asarray(values)
    absent = np.ma.getmaskarray(values)
    if data.dtype.kind in "OSU":
        times = [NAT if gone else _to_time(element) for element, gone in zip(data.flat, absent.flat, strict=True)]
        return np.array(times, "M8[ns]").reshape(data.shape)
    if data.dtype.kind != "M":
        raise ValueError(f"must hold times (datetime64, datetimes or ISO 8601 strings), not {data.dtype}")
    if absent.any():
        data = np.where(absent, np.datetime64("NaT", "D"), data)
    return _in_nanoseconds(data)


def one_time(given: Any, name: str) -> np.datetime64:
    """Convert an argument that must be a single time."""
    try:
        time = to_times(given)
    except ValueError as reason:
        raise UsageError(f"{name} {reason}") from None
    if time.ndim or np.isnat(time):
        raise UsageError(f"{name} must be one time, not {quoted(given)}")
    return cast(np.datetime64, time[()])


def _in_nanoseconds(times: TimeArray) -> TimeArray:
    if np.datetime_data(times.dtype)[0] != "ns" and times.size:
        for end in (np.fmin.reduce(times, None), np.fmax.reduce(times, None)):
            if not np.isnat(end) and not EARLIEST <= end.astype("M8[D]") < LATEST:
                raise ValueError(f"holds {end}, which is outside the years 1678 to 2261")
    return times.astype("M8[ns]", copy=False)


def _to_time(given: Any) -> Any:
    if hasattr(given, "to_datetime64"):  # pandas
        given = given.to_datetime64()
    if isinstance(given, np.datetime64):
        return _in_nanoseconds(np.asarray(given))[()]
    if given is None or given != given:
        return NAT
    text = given.decode("latin-1") if isinstance(given, bytes) else given
    if isinstance(given, date) or hasattr(given, "calendar"):  # cftime's dates have a calendar
        check_calendar(getattr(given, "calendar", None))
        text = given.isoformat()
    if not isinstance(text, str):
        raise ValueError(f"holds {quoted(given)}, which is not a date and time")
    return NAT if text.strip() in ("", "NaT") else _parse(text.strip())


def _parse(text: str) -> Any:
    # datetime64 has no second 60, so a leap second reads as the first second of the next minute.
    ordinary, leaps = _LEAP_SECOND.subn("59", text)
    try:
        moment = datetime.fromisoformat(ordinary) + timedelta(seconds=leaps)
        if moment.tzinfo:
            moment = moment.astimezone(UTC).replace(tzinfo=None)
    except (ValueError, OverflowError):
        raise ValueError(f"holds {quoted(text)}, which is not an ISO 8601 time like 2021-07-05T00:06:00Z") from None
    fine = _BEYOND_MICROSECONDS.search(text)
    nanoseconds = np.timedelta64(int(fine[1].ljust(3, "0")) if fine else 0, "ns")
    return _in_nanoseconds(np.asarray(np.datetime64(moment)))[()] + nanoseconds


def now() -> np.datetime64:
    """Return the creation time for a new file: `SOURCE_DATE_EPOCH` if it is set, else the clock's."""
    fixed = os.environ.get("SOURCE_DATE_EPOCH", "").strip()
    if not fixed:
        return np.datetime64(datetime.now(UTC).replace(tzinfo=None, microsecond=0), "ns")
    if not re.fullmatch(r"[0-8]?[0-9]{1,9}", fixed):
        raise UsageError(f"SOURCE_DATE_EPOCH must be whole seconds since 1970, not {quoted(fixed)}")
    return np.datetime64(int(fixed) * 10**9, "ns")


def times_differ(a: TimeArray, b: TimeArray, nanoseconds: Any) -> NDArray[np.bool_]:
    """Return where two times differ by more than so many nanoseconds. NaT differs from nothing."""
    return np.asarray(np.abs((a - b) / np.timedelta64(1, "ns")) > nanoseconds)
