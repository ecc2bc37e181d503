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


def _signed(bits: int) -> np.int64:
    """Return bits as `_as_words` holds them, where bit 63 is the sign."""
    return np.uint64(bits % 2**64).astype(np.int64)


def _words_where(condition: ArrayLike, bits: int, largest: int) -> NDArray[Any]:
    """Return words in a type that holds the `largest` of their table. numpy does not combine int64 with uint64."""
    dtype = np.uint64 if largest >= 2**63 else np.int64
    return np.asarray(_as_condition(condition) * dtype(bits))


def _as_condition(condition: ArrayLike) -> NDArray[np.bool_]:
    """Return a condition as plain booleans, false where it is masked or NaN."""
    values: NDArray[Any] = np.asarray(np.ma.filled(np.ma.asarray(as_array(condition)), False))
    return np.asarray(np.nan_to_num(values) if values.dtype.kind == "f" else values, bool)


def _with_bits(words: ArrayLike, mask: int, bits: ArrayLike, where: ArrayLike) -> Words:
    """Return new words with `bits` under `mask`. A missing word that is written to starts from zero."""
    old = _as_words(words, strict=True)
    chosen = _as_condition(where)
    data = old.filled(0)
    new = np.where(chosen, data & ~_signed(mask) | np.asarray(bits), data)
    # The words of a signed variable stay signed.
    is_unsigned = as_array(words).dtype.kind == "u" or not (data < 0).any()
    if is_unsigned and (new < 0).any():
        new = new.astype(np.uint64)
    return np.ma.MaskedArray(new, np.ma.getmaskarray(old) & ~chosen)


class FlagWord(IntFlag):
    """The base of every flag table. No method changes its argument.

    words = Quality.LAND.where(is_land) | Quality.ICE.where(is_ice)
    (Quality.LAND | Quality.ICE).is_set(words)
    """

    def is_set(self, words: ArrayLike) -> NDArray[np.bool_]:
        """Return where any of these bits is set. A missing word has none."""
        return np.asarray(_as_words(words).filled(0) & _signed(self.value) != 0)

    def where(self, condition: ArrayLike) -> NDArray[np.int64]:
        """Return words that have these bits where the condition holds, and are zero elsewhere."""
        return _words_where(condition, self.value, max(type(self).__members__.values()))

    def set(self, words: ArrayLike, where: ArrayLike = True) -> Words:
        """Return the words with these bits set."""
        return _with_bits(words, self.value, _signed(self.value), where)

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
        codes = (held.filled(0).astype(np.uint64) & np.uint64(cls.__mask__)) // np.uint64(cls._lowest_bit())
        return np.ma.MaskedArray(codes.astype(np.int64), np.ma.getmaskarray(held).copy())

    @classmethod
    def put(cls, words: ArrayLike, codes: ArrayLike, where: ArrayLike = True) -> Words:
        """Return the words with these codes in them."""
        given = _as_words(codes, strict=True)
        bits = given.filled(0) * _signed(cls._lowest_bit())
        if (cls.of(bits) != given.filled(0)).any():
            raise UsageError(f"a {cls.__name__} code is from 0 to {cls.__mask__ // cls._lowest_bit()}")
        return _with_bits(words, cls.__mask__, bits, _as_condition(where) & ~np.ma.getmaskarray(given))

    def is_set(self, words: ArrayLike) -> NDArray[np.bool_]:
        """Return where the words hold this code."""
        return np.asarray(self.of(words).filled(-1) == self.value)

    def where(self, condition: ArrayLike) -> NDArray[np.int64]:
        """Return words that have this code where the condition holds, and are zero elsewhere."""
        return _words_where(condition, self.value * self._lowest_bit(), self.__mask__)

    def set(self, words: ArrayLike, where: ArrayLike = True) -> Words:
        """Return the words with this code in them."""
        return self.put(words, self.value, where)

    @classmethod
    def _lowest_bit(cls) -> int:
        return cls.__mask__ & -cls.__mask__
