"""The spool gives back any rows of the columns that wait in it."""

import contextlib
import itertools

import numpy as np
import pytest

from eoscribe.io.spool import Spool


@pytest.fixture
def spool(tmp_path):
    with contextlib.closing(Spool(tmp_path)) as spool:
        yield spool


def test_blocks_of_one_size_are_one_part_with_any_rows_and_their_mask(spool):
    counts = np.ma.masked_equal(np.arange(24).reshape(12, 2) % 5, 0)
    speeds = np.arange(12, dtype="f4")
    count_parts = []
    speed_parts = []
    for start in range(0, 12, 3):
        spool.keep(count_parts, counts[start : start + 3])
        spool.keep(speed_parts, speeds[start : start + 3])
    assert len(count_parts) == len(speed_parts) == 1
    for start, stop in itertools.combinations(range(14), 2):
        assert count_parts[0][start:stop].tolist() == counts[start:stop].tolist()
        assert speed_parts[0][start:stop].tolist() == speeds[start:stop].tolist()


def test_another_shape_type_mask_or_distance_starts_a_part(spool):
    parts = []
    for rows in ([1, 2], [3, 4]):
        spool.keep(parts, np.array(rows))
    spool.keep([], np.zeros(1))
    for rows in (np.array([5, 6]), np.array([7]), np.array([8], "i2"), np.ma.MaskedArray([9], [True], "i2")):
        spool.keep(parts, rows)
    assert [part[:].tolist() for part in parts] == [[1, 2, 3, 4], [5, 6], [7], [8], [None]]
