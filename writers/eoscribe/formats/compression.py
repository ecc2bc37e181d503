"""Standard deflate and gzip, by ISA-L where it is installed and by zlib elsewhere."""

import gzip
import io
import zlib
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

GZIP_MAGIC = b"\x1f\x8b"
_GZIP = 31  # zlib's window bits for the gzip wrapper, whose header then has no time or name


@cache
def deflater() -> tuple[Any, int]:
    """Return a module with zlib's interface, and the level to use with it."""
    try:
        from isal import isal_zlib
    except ImportError:
        return zlib, 4
    return isal_zlib, 1


def deflated(data: Any) -> bytes:
    """Compress a buffer as one zlib stream."""
    module, level = deflater()
    return bytes(module.compress(data, level))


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
