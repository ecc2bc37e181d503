import numpy as np
import pytest

from eoscribe.model.flags import BitCode
from eoscribe.products import WvcQuality

WORDS = np.ma.MaskedArray([0, 32768, 49152, 32768], [False, False, False, True])


class Rank(BitCode, mask=0x30):
    FIRST = 0
    THIRD = 2


def test_flags_are_tested_by_name():
    assert WvcQuality.LAND.is_set(WORDS).tolist() == [False, True, True, False]
    assert (WvcQuality.ICE | WvcQuality.KP).is_set(WORDS).tolist() == [False, False, True, False]


def test_flags_are_set_by_name_in_a_new_array():
    assert (WvcQuality.LAND.where([1, 0]) | WvcQuality.ICE.where([1, 1])).tolist() == [49152, 16384]
    assert WvcQuality.SMALL.set(WORDS, [True, True, False, False]).tolist() == [2048, 34816, 49152, None]
    assert WvcQuality.SMALL.set(WORDS)[3] == 2048
    assert WvcQuality.LAND.clear(WORDS).tolist() == [0, 0, 16384, None]
    assert WvcQuality.SMALL.where([0, np.nan, 1]).tolist() == [0, 0, 2048]
    assert WORDS.tolist() == [0, 32768, 49152, None]


def test_a_code_in_several_bits():
    assert Rank.put([0xFF, 0], [1, 3]).tolist() == [0xDF, 0x30]
    assert Rank.of([0xDF, 0x20]).tolist() == [1, 2]
    assert Rank.THIRD.is_set(Rank.THIRD.where([True, False])).tolist() == [True, False]
    assert Rank.FIRST.set([0xFF]).tolist() == [0xCF]
    with pytest.raises(ValueError, match="from 0 to 3"):
        Rank.put([0], [4])
