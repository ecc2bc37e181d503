"""Standard deflate and gzip, by ISA-L where it is installed and by zlib elsewhere."""

import gzip
import importlib
import io
import struct
import zlib
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

GZIP_MAGIC = b"\x1f\x8b"
_RAW = -15  # zlib's window bits for no wrapper

# RFC 1950 to RFC 1952.
_GZIP_HEADER = GZIP_MAGIC + b"\x08" + bytes(6) + b"\xff"  # with no time or name
_ZLIB_HEADER = b"\x78\x01"
_LAST_BLOCK = b"\x03\x00"  # an empty one
_STORED_BLOCK = 65535
_WINDOW = 32768

_LEAD = 16  # bytes
_STRETCHES = 32
_SHORTEST_NOISE = 4096  # fewer bytes are too few to judge


@cache
def deflater() -> tuple[Any, int]:
    """Return a module with zlib's interface, and the level to use with it."""
    try:
        from isal import isal_zlib
    except ImportError:
        return zlib, 4
    return isal_zlib, 1


def deflated(parts: NDArray[np.uint8]) -> bytes:
    """Compress the rows of a matrix as one zlib stream, each with codes of its own.

    The rows are meant to be the byte planes of some numbers. The low bytes of measurements are noise, which no
    deflater shrinks, so those are stored as they are.
    """
    pieces: list[Any] = [_ZLIB_HEADER]
    for part, is_noise in zip(parts, _are_noise(parts), strict=True):
        pieces += _stored(part.data) if is_noise else _blocks([part.data])
    return b"".join([*pieces, _LAST_BLOCK, struct.pack(">I", deflater()[0].adler32(parts))])


def _stored(data: memoryview) -> Iterator[Any]:
    for start in range(0, len(data), _STORED_BLOCK):
        block = data[start : start + _STORED_BLOCK]
        yield struct.pack("<BHH", 0, len(block), ~len(block) & 0xFFFF)
        yield block


def _blocks(pieces: Iterable[memoryview]) -> Iterator[Any]:
    """Yield deflate blocks that end on a whole byte.

    When ISA-L starts with no history it hashes its own address, so that one stream in a few thousand comes
    out as other bytes. The first few bytes are therefore stored, and handed to it as its history.
    """
    (module, level), rest = deflater(), iter(pieces)
    first = next(rest)
    yield from _stored(first[:_LEAD])
    stream = module.compressobj(level, module.DEFLATED, _RAW, zdict=bytes(first[:_LEAD]))
    yield stream.compress(first[_LEAD:])
    yield from map(stream.compress, rest)
    yield stream.flush(module.Z_SYNC_FLUSH)


def _are_noise(parts: NDArray[np.uint8]) -> Iterator[bool]:
    """In noise one byte in 256 equals its neighbour, and the last few bytes have not come before."""
    count, size = parts.shape
    if size < _SHORTEST_NOISE:
        yield from [False] * count
        return
    # Short stretches from all over a long part say as much as the whole of it.
    sample = parts[:, : size - size % _STRETCHES].reshape(count, _STRETCHES, -1)[..., : _WINDOW // _STRETCHES]
    for part, same in zip(parts, sample[..., 1:] == sample[..., :-1], strict=True):
        is_even = 0.6 < np.count_nonzero(same) * 256 / same.size < 1.6
        yield is_even and (window := part[-_WINDOW:].tobytes()).find(window[-32:], 0, -1) < 0


def gzipped(pieces: Iterable[Any]) -> Iterator[Any]:
    """Compress buffers as one gzip stream."""
    check = size = 0

    def counted() -> Iterator[memoryview]:
        nonlocal check, size
        for piece in (memoryview(buffer) for buffer in pieces):
            check, size = deflater()[0].crc32(piece, check), size + piece.nbytes
            yield piece

    yield _GZIP_HEADER
    yield from _blocks(counted())
    yield _LAST_BLOCK + struct.pack("<II", check, size & 0xFFFFFFFF)


def gunzipped(data: bytes) -> Iterator[bytes]:
    """Decompress a gzip file piece by piece. Raise EOFError if it is cut and ValueError if it is damaged."""
    module = deflater()[0]
    opener = gzip.open if module is zlib else importlib.import_module("isal.igzip").open
    try:
        with opener(io.BytesIO(data)) as stream:
            while piece := stream.read(1 << 20):
                yield piece
    except (OSError, module.error) as cause:
        raise ValueError(str(cause)) from cause
