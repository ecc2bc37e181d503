"""Flag words and the codes inside them, set and tested by name on whole arrays."""

from enum import IntEnum, IntFlag
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eoscribe.codecs.array_libraries import labelled
from eoscribe.codecs.cf_attributes import stated_fills
from eoscribe.common.arrays import as_array
from eoscribe.common.errors import UsageError
from eoscribe.common.messages import quoted

Words = np.ma.MaskedArray[Any, np.dtype[np.int64]]


def _as_words(words: ArrayLike, *, strict: bool = False) -> Words:
    """Return flag words as masked integers. NaN is a missing word. A fraction is too, or an error if `strict`."""
    held: np.ma.MaskedArray[Any, Any] = np.ma.asarray(as_array(words))
    if stored := labelled(words):
        held = np.ma.masked_where(np.isin(held, stated_fills(held.dtype, stored.attributes)), held)
    if held.dtype.kind == "f":
        given = held.filled(np.nan)
        is_whole = (given == np.rint(given)) & (np.abs(given) < 2.0**63)
        if strict:
            not_whole = ~is_whole & ~np.isnan(given)
            if not_whole.any():
                raise UsageError(f"a flag word or a code is a whole number, not {quoted(given[not_whole][0])}")
        held = np.ma.MaskedArray(np.where(is_whole, given, 0), ~is_whole)
    return np.ma.asarray(held, np.int64)


def _as_condition(condition: ArrayLike) -> NDArray[np.bool_]:
    """Return a condition as plain booleans, false where it is masked or NaN."""
    values: NDArray[Any] = np.asarray(np.ma.filled(np.ma.asarray(as_array(condition)), False))
    return np.asarray(np.nan_to_num(values) if values.dtype.kind == "f" else values, bool)


def _with_bits(words: ArrayLike, mask: int, bits: ArrayLike, where: ArrayLike) -> Words:
    """Return new words with `bits` under `mask`. A missing word that is written to starts from zero."""
    old = _as_words(words, strict=True)
    chosen = _as_condition(where)
    data = old.filled(0)
    return np.ma.MaskedArray(np.where(chosen, data & ~mask | np.asarray(bits), data), np.ma.getmaskarray(old) & ~chosen)


class FlagWord(IntFlag):
    """The base of every flag table. No method changes its argument.

    words = Quality.LAND.where(is_land) | Quality.ICE.where(is_ice)
    (Quality.LAND | Quality.ICE).is_set(words)
    """

    def is_set(self, words: ArrayLike) -> NDArray[np.bool_]:
        """Return where any of these bits is set. A missing word has none."""
        return np.asarray(_as_words(words).filled(0) & self.value != 0)

    def where(self, condition: ArrayLike) -> NDArray[np.int64]:
        """Return words that have these bits where the condition holds, and are zero elsewhere."""
        return np.asarray(_as_condition(condition) * np.int64(self.value))

    def set(self, words: ArrayLike, where: ArrayLike = True) -> Words:
        """Return the words with these bits set."""
        return _with_bits(words, self.value, self.value, where)

    def clear(self, words: ArrayLike, where: ArrayLike = True) -> Words:
        """Return the words with these bits cleared. A missing word stays missing."""
        return _with_bits(words, self.value, 0, self.is_set(words) & _as_condition(where))


class BitCode(IntEnum):
    """The base of a code that takes several bits of a flag word: `class Rank(BitCode, mask=0xC000)`."""

    __mask__: int

    def __init_subclass__(cls, mask: int) -> None:
        cls.__mask__ = mask

    @classmethod
    def of(cls, words: ArrayLike) -> Words:
        """Return the code in each word."""
        held = _as_words(words)
        return np.ma.MaskedArray((held.filled(0) & cls.__mask__) // cls._lowest_bit(), np.ma.getmaskarray(held).copy())

    @classmethod
    def put(cls, words: ArrayLike, codes: ArrayLike, where: ArrayLike = True) -> Words:
        """Return the words with these codes in them."""
        given = _as_words(codes, strict=True)
        bits = given.filled(0) * cls._lowest_bit()
        if (bits & ~cls.__mask__).any():
            raise UsageError(f"a {cls.__name__} code is from 0 to {cls.__mask__ // cls._lowest_bit()}")
        return _with_bits(words, cls.__mask__, bits, _as_condition(where) & ~np.ma.getmaskarray(given))

    def is_set(self, words: ArrayLike) -> NDArray[np.bool_]:
        """Return where the words hold this code."""
        return np.asarray(self.of(words).filled(-1) == self.value)

    def where(self, condition: ArrayLike) -> NDArray[np.int64]:
        """Return words that have this code where the condition holds, and are zero elsewhere."""
        return np.asarray(_as_condition(condition) * np.int64(self.value * self._lowest_bit()))

    def set(self, words: ArrayLike, where: ArrayLike = True) -> Words:
        """Return the words with this code in them."""
        return self.put(words, self.value, where)

    @classmethod
    def _lowest_bit(cls) -> int:
        return cls.__mask__ & -cls.__mask__
