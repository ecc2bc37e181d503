"""Standard deflate and gzip, by ISA-L where it is installed and by zlib elsewhere."""

import gzip
import io
import struct
import zlib
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

GZIP_MAGIC = b"\x1f\x8b"
_GZIP = 31  # zlib's window bits for the gzip wrapper, whose header then has no time or name
_RAW = -15  # and for no wrapper

# RFC 1950 and RFC 1951.
_ZLIB_HEADER = b"\x78\x01"
_LAST_BLOCK = b"\x03\x00"  # an empty one
_STORED_BLOCK = 65535
_WINDOW = 32768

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
    module, level = deflater()
    pieces: list[Any] = [_ZLIB_HEADER]
    for part, is_noise in zip(parts, _are_noise(parts), strict=True):
        if is_noise:
            for start in range(0, len(part), _STORED_BLOCK):
                block = part[start : start + _STORED_BLOCK]
                pieces += struct.pack("<BHH", 0, len(block), ~len(block) & 0xFFFF), block
        else:
            stream = module.compressobj(level, module.DEFLATED, _RAW)
            pieces += stream.compress(part), stream.flush(module.Z_SYNC_FLUSH)  # which ends on a whole byte
    return b"".join([*pieces, _LAST_BLOCK, struct.pack(">I", module.adler32(parts))])


def _are_noise(parts: NDArray[np.uint8]) -> Iterator[bool]:
    """In noise one byte in 256 equals its neighbour, and the last few bytes have not come before."""
    size = parts.shape[1]
    for part, same in zip(parts, parts[:, 1:] == parts[:, :-1], strict=True):
        if size < _SHORTEST_NOISE or not 0.6 < np.count_nonzero(same) * 256 / size < 1.35:
            yield False
        else:
            window = part[-_WINDOW:].tobytes()
            yield window.find(window[-32:], 0, -1) < 0


def gzipped(pieces: Iterable[Any]) -> Iterator[bytes]:
    """Compress buffers as one gzip stream."""
    module, level = deflater()
    stream = module.compressobj(level, module.DEFLATED, _GZIP)
    for piece in pieces:
        yield stream.compress(piece)
    yield stream.flush()


def gunzipped(data: bytes) -> Iterator[bytes]:
    """Decompress a gzip file piece by piece. Raise EOFError if it is cut and ValueError if it is damaged."""
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            while piece := stream.read(1 << 22):
                yield piece
    except (gzip.BadGzipFile, zlib.error) as cause:
        raise ValueError(str(cause)) from cause
