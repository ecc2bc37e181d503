"""The bits of a flag word that the rest of the product decides."""

from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.flags import FlagWord
from eoscribe.codecs.header_values import Packed
from eoscribe.common.arrays import Array, Mask
from eoscribe.schema.header import ParsedFile


def bits_of(words: Array) -> Array:
    """Return plain 16-bit words, which are quick to test. A missing word has no bit set."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.ma.filled(words, 0)).astype(np.uint16)


def any_set(bits: Array, mask: int) -> Mask:
    return np.asarray(bits & np.uint16(int(mask)) != 0)


def any_of(flags: FlagWord) -> str:
    """Return the names of some flags, joined by "or"."""
    return " or ".join(str(flag.name) for flag in flags)


def flag_where(flag: int, condition: Mask) -> Array:
    return np.asarray(condition * np.uint16(int(flag)))


def with_missing_beams(bits: Array, sigma0: Array, fore_flag: int) -> Array:
    """Set the flag of each beam, along the last axis, that has no sigma0. The three flags are neighbours."""
    absent = np.isnan(sigma0)
    for beam in range(3):
        bits = bits | flag_where(fore_flag << beam, absent[..., beam])
    return bits


def with_summary(bits: Array, summary: int, of: int) -> Array:
    """Make one bit say whether any of some others is set."""
    return np.asarray(bits & ~np.uint16(int(summary)) | flag_where(summary, any_set(bits, of)))


def with_both_summaries(first: Array, second_is_set: Mask) -> Array:
    """Bit 2 of a first confidence word sums up its bits 3 to 16, and bit 1 sums up both words."""
    return with_summary(with_summary(first, 2, of=0xFFFC), 1, of=2) | flag_where(1, second_is_set)


def replaced(words: Array, bits: Array) -> Array:
    """Return the words with new low bits. Whatever is wrong with them stays, for the writer to name."""
    if words.dtype.kind == "f" or (bits_of(words) == bits).all():
        return words
    return np.ma.MaskedArray(np.asarray(words) & ~0xFFFF | bits, np.ma.getmask(words))


@attrs.frozen
class FlagsWithout(Packed):
    """The flags of a header word, without the bits that are derived or that another field holds."""

    others: int = attrs.field(kw_only=True)

    def convert(self, given: Any) -> Any:
        word = super().convert(given)
        return super().convert(int(word) & ~self.others) if isinstance(word, int) else word


def header_word(flags: Any) -> int:
    """Return a header's flags as a number. If they are no word at all, their own field is refused."""
    return int(flags) if isinstance(flags, int) else 0


def stored_as(name: str) -> Any:
    """Recover an implied field from the derived item that holds it."""

    def recover(found: ParsedFile) -> Any:
        return found.contents.attributes[name]

    return recover
