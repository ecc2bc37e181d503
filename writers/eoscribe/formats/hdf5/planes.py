"""The byte planes of a chunk as one standard zlib stream.

The low bytes of measurements are noise, which no deflater shrinks, so those planes are stored as they are.
"""

import struct
import zlib
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eoscribe.files.compression import LAST_BLOCK, RAW, STORED_BLOCK, blocks, deflater, stored_blocks

ByteArray = NDArray[np.uint8]

_ZLIB_HEADER = b"\x78\x01"  # RFC 1950
_WINDOW = 32768
# The sample by which a plane is judged.
_STRETCHES = 32
_STRETCH_BYTES = 512
_SHORTEST_NOISE = 4096  # fewer bytes are too few to judge
# A band costs six bytes a row more than a deflater would spend. With less beside it, a file could grow by 3%.
_NARROWEST_BAND = 16
_NARROWEST_REST = 176


def deflated(planes: ByteArray, rows: int, band: range = range(0)) -> bytes:
    """Compress an array of (plane, row, column), each plane with codes of its own.

    Only the first `rows` rows hold data, and the others are zero. In those that do, a plane has one and the same
    byte throughout the `band` of columns.
    """
    count, height, width = planes.shape
    if len(band) < _NARROWEST_BAND or not _NARROWEST_REST <= width - len(band) <= STORED_BLOCK:
        band = range(0)
    data = planes[:, :rows].reshape(count, -1)
    beside = _from_band(data, width, band)[..., len(band) :].reshape(count, -1) if band else data
    pieces: list[Any] = [_ZLIB_HEADER]
    for plane, own, is_noise in zip(planes, data, _are_noise(beside), strict=True):
        if is_noise:
            pieces += _around_band(own, width, band) if band else stored_blocks(own.data)
            if rows < height:
                pieces.append(_run(0, plane.size - own.size))
        else:
            pieces += blocks([plane.ravel().data])
    return b"".join([*pieces, LAST_BLOCK, struct.pack(">I", deflater()[0].adler32(planes))])


def _from_band(data: ByteArray, width: int, band: range) -> ByteArray:
    """Cut the last axis into lines that run from the band of one row to that of the next."""
    lines = data.shape[-1] // width - 1
    return data[..., band.start : band.start + lines * width].reshape(*data.shape[:-1], lines, width)


def _around_band(data: ByteArray, width: int, band: range) -> Iterator[Any]:
    """Deflate the band once for all rows, and put what follows it into a stored block."""
    lines = _from_band(data, width, band)
    rest = width - len(band)
    head = _run(int(data[band.start]), len(band))[:-4] + struct.pack("<HH", rest, rest ^ 0xFFFF)
    packed = np.empty((len(lines), len(head) + rest), np.uint8)
    packed[:, : len(head)] = np.frombuffer(head, np.uint8)
    packed[:, len(head) :] = lines[:, len(band) :]
    yield from stored_blocks(data[: band.start].data)
    yield packed.data
    yield from stored_blocks(data[band.start + lines.size :].data)


@lru_cache(256)
def _run(byte: int, length: int) -> bytes:
    """Return deflate blocks for a run of one byte. The last is an empty stored block, and ends with its length."""
    stream = zlib.compressobj(wbits=RAW)
    return stream.compress(bytes([byte]) * length) + stream.flush(zlib.Z_SYNC_FLUSH)


def _are_noise(parts: ByteArray) -> Iterator[bool]:
    """In noise one byte in 256 equals its neighbour, and the last few bytes have not come before."""
    count, size = parts.shape
    if size < _SHORTEST_NOISE:
        yield from [False] * count
        return
    # Short stretches from all over a long part say as much as the whole of it.
    sample = (
        parts[:, : size - size % _STRETCHES].reshape(count, _STRETCHES, -1)[..., :_STRETCH_BYTES].reshape(count, -1)
    )
    for part, same in zip(parts, sample[:, 1:] == sample[:, :-1], strict=True):
        is_even = 0.5 < int(np.count_nonzero(same)) * 256 / same.size < 1.7
        yield is_even and not _ends_in_a_repeat(part)


def _ends_in_a_repeat(part: ByteArray) -> bool:
    window = part[-_WINDOW:].tobytes()
    return window.find(window[-32:], 0, -1) >= 0
