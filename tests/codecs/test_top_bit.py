"""Bit 63 of a flag word, which int64 has as its sign."""

import numpy as np
import pytest

import eoscribe
from eoscribe.codecs.flags import BitCode, FlagWord

TOP = 1 << 63


class Quality(FlagWord):
    LAND = 1
    UNUSABLE = TOP


class Rank(BitCode, mask=3 << 62):
    LAST = 3


def test_a_flag():
    words = np.array([0, TOP], "u8")
    assert Quality.UNUSABLE.is_set(words).tolist() == [False, True]
    assert Quality.UNUSABLE.where([False, True]).tolist() == [0, TOP]
    assert Quality.UNUSABLE.clear(words).tolist() == [0, 0]
    assert Quality.UNUSABLE.set([0, 1]).tolist() == [TOP, TOP + 1]
    assert Quality.LAND.set(words).tolist() == [1, TOP + 1]
    assert (Quality.LAND.where([True, True]) | Quality.UNUSABLE.where([False, True])).tolist() == [1, TOP + 1]


def test_signed_words_stay_signed():
    assert Quality.LAND.set(np.int16([-2])).tolist() == [-1]


def test_a_code():
    words = Rank.LAST.set([1, 1], [False, True])
    assert (words.tolist(), Rank.of(words).tolist()) == ([1, 1 + (3 << 62)], [0, 3])
    with pytest.raises(eoscribe.UsageError, match="from 0 to 3"):
        Rank.put([0], [4])
