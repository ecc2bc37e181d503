"""Standard deflate and gzip, by ISA-L where it is installed and by zlib elsewhere."""

import gzip
import importlib
import io
import struct
import zlib
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

GZIP_MAGIC = b"\x1f\x8b"
RAW = -15  # zlib's window bits for no wrapper

# RFC 1951 and RFC 1952.
_GZIP_HEADER = GZIP_MAGIC + b"\x08" + bytes(6) + b"\xff"  # with no time or name
LAST_BLOCK = b"\x03\x00"  # an empty one
STORED_BLOCK = 65535  # the most bytes in one

_HISTORY_BYTES = 16


@cache
def deflater() -> tuple[Any, int]:
    """Return a module with zlib's interface, and the level to use with it."""
    try:
        from isal import isal_zlib
    except ImportError:
        return zlib, 4
    return isal_zlib, 1


def stored_blocks(data: memoryview) -> Iterator[Any]:
    """Yield deflate blocks that hold the data uncompressed."""
    for start in range(0, len(data), STORED_BLOCK):
        block = data[start : start + STORED_BLOCK]
        yield struct.pack("<BHH", 0, len(block), ~len(block) & 0xFFFF)
        yield block


def blocks(pieces: Iterable[memoryview]) -> Iterator[Any]:
    """Yield deflate blocks that end on a whole byte.

    When ISA-L starts with no history it hashes its own address, so that one stream in a few thousand comes
    out as other bytes. The first few bytes are therefore stored, and handed to it as its history.
    """
    module, level = deflater()
    rest = iter(pieces)
    first = next(rest)
    yield from stored_blocks(first[:_HISTORY_BYTES])
    stream = module.compressobj(level, module.DEFLATED, RAW, zdict=bytes(first[:_HISTORY_BYTES]))
    yield stream.compress(first[_HISTORY_BYTES:])
    yield from map(stream.compress, rest)
    yield stream.flush(module.Z_SYNC_FLUSH)


def inflated(data: bytes, size: int) -> bytes:
    """Decompress a zlib stream that holds `size` bytes. Raise ValueError if it is damaged or holds more."""
    module = deflater()[0]
    stream = module.decompressobj()
    try:
        result: bytes = stream.decompress(data, size + 1)
    except module.error as cause:
        raise ValueError(str(cause)) from cause
    if not stream.eof:
        raise ValueError("its stream does not end where it should")
    return result


def gzipped(pieces: Iterable[Any]) -> Iterator[Any]:
    """Compress buffers as one gzip stream."""
    checksum = 0
    size = 0

    def counted() -> Iterator[memoryview]:
        nonlocal checksum, size
        for buffer in pieces:
            piece = memoryview(buffer)
            checksum = deflater()[0].crc32(piece, checksum)
            size += piece.nbytes
            yield piece

    yield _GZIP_HEADER
    yield from blocks(counted())
    yield LAST_BLOCK + struct.pack("<II", checksum, size & 0xFFFFFFFF)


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
