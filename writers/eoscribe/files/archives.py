"""Files as they are delivered: compressed, in an archive, or with a header file beside them.

An archive is read in memory. A member's name is shown and parsed, and never opened or written to.
"""

import bz2
import io
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import PurePath
from typing import IO, TypeVar

import attrs

from eoscribe.common.messages import quoted
from eoscribe.files.compression import GZIP_MAGIC, gunzipped
from eoscribe.files.source import InMemory, Source
from eoscribe.files.urls import without_query_digest

PathOrText = TypeVar("PathOrText", bound=str | PurePath)
Opener = Callable[[], IO[bytes] | io.BufferedIOBase | None]

HEADER_SUFFIX = ".hdr"

_BZIP2 = re.compile(rb"BZh[1-9]1AY&SY")
_ZIP_MAGIC = (b"PK\3\4", b"PK\5\6")  # the second starts an empty archive
_TAR_MAGIC = (b"ustar\0", b"ustar ")
_TAR_MAGIC_OFFSET = 257
_NON_PRODUCT_SUFFIXES = (HEADER_SUFFIX, ".xml", ".png", ".jpg", ".jpeg", ".gif", ".tif", ".tiff", ".kmz", ".pdf")
_PIECE_SIZE = 1 << 20
_ONE_PASS_LIMIT = 64 << 20  # bytes; a larger file is unpacked twice, first only to check its size
_DAMAGE_ERRORS = (ValueError, OSError, RuntimeError, OverflowError, zlib.error, zipfile.BadZipFile, tarfile.TarError)


def decompressed(source: Source) -> Source:
    """Return a source without the gzip or bzip2 around it, if its content says that it has any."""
    if source.head().startswith(GZIP_MAGIC):
        data = _unpacked(source, "gzip stream", partial(gunzipped, source.whole()))
        return attrs.evolve(source, content=InMemory(data), gzipped=True)
    if _BZIP2.match(source.head()):
        data = _unpacked(source, "bzip2 stream", partial(_pieces, lambda: bz2.BZ2File(io.BytesIO(source.whole()))))
        return attrs.evolve(source, content=InMemory(data), name=re.sub(r"(?i)\.bz2$", "", source.name))
    return source


def only_product_in(source: Source) -> Source:
    """Return the one product in a ZIP or tar archive, or the source itself if it is no archive."""
    is_zip = source.head().startswith(_ZIP_MAGIC)
    if not is_zip and not source.head().startswith(_TAR_MAGIC, _TAR_MAGIC_OFFSET):
        return source
    kind = "ZIP archive" if is_zip else "tar archive"
    try:
        members = _zip_members(source) if is_zip else _tar_members(source)
        products = [(name, opener) for name, opener in members if _may_be_product(name, opener)]
    except (*_DAMAGE_ERRORS, EOFError) as cause:
        raise source.error("unreadable", f"the {kind} is damaged or cut short ({cause}).") from cause
    if not products:
        raise source.error("unknown-product", f"is a {kind} with no product in it.")
    if len(products) > 1:
        names = ", ".join(quoted(name, 100) for name, _ in products[:3]) + (", ..." if len(products) > 3 else "")
        reason = f"is an archive of several products ({len(products)}: {names}). Unpack it, and give them one by one."
        raise source.error("unknown-product", reason)
    name, opener = products[0]
    data = _unpacked(source, kind, partial(_pieces, opener))
    return decompressed(attrs.evolve(source, content=InMemory(data), name=_base_name(name), gzipped=False))


def without_header_files(paths: Iterable[PathOrText]) -> list[PathOrText]:
    """Leave out each `.HDR` file whose product, which has the same stem, is among the paths."""
    split = [(path, *_stem_and_suffix(without_query_digest(str(path)))) for path in paths]
    product_stems = set()
    for _, stem, suffix in split:
        if suffix != HEADER_SUFFIX:
            product_stems |= {stem, _stem_and_suffix(stem)[0]}  # the second as for x.h5.gz
    return [path for path, stem, suffix in split if suffix != HEADER_SUFFIX or stem not in product_stems]


def _stem_and_suffix(path: str) -> tuple[str, str]:
    stem, suffix = os.path.splitext(path)  # noqa: PTH122 - the stem keeps its folder
    return stem, suffix.lower()


def _zip_members(source: Source) -> Iterator[tuple[str, Opener]]:
    archive = zipfile.ZipFile(io.BytesIO(source.whole()))
    for member in archive.infolist():
        if member.flag_bits & 1:
            raise source.error("unreadable", "is an encrypted ZIP archive. Unpack it first.")
        # With the other methods, Python unpacks without a limit.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise source.error("unreadable", "is a ZIP archive with another compression than deflate. Unpack it first.")
        yield member.filename, partial(archive.open, member)


def _tar_members(source: Source) -> Iterator[tuple[str, Opener]]:
    archive = tarfile.open(fileobj=io.BytesIO(source.whole()), mode="r:")  # noqa: SIM115 - it holds no file open
    return ((member.name, partial(archive.extractfile, member)) for member in archive.getmembers() if member.isfile())


def _may_be_product(name: str, opener: Opener) -> bool:
    """Tell a product from the manifests, checksums and pictures that come with it. No product is plain text."""
    base = _base_name(name)
    if not base or base.startswith(".") or base.lower().endswith(_NON_PRODUCT_SUFFIXES):
        return False
    start = next(_pieces(opener, 4096), b"")
    return b"\0" in start or bool(_BZIP2.match(start))


def _base_name(name: str) -> str:
    return re.split(r"[/\\]", name)[-1]


def _pieces(opener: Opener, size: int = _PIECE_SIZE) -> Iterator[bytes]:
    stream = opener()
    assert stream
    with stream:
        while piece := stream.read(size):
            yield piece


def _unpacked(source: Source, kind: str, pieces: Callable[[], Iterator[bytes]]) -> bytes:
    """Join what `pieces()` yields, within the source's size limit. `kind` names the packing in errors."""
    kept = []
    size = 0
    try:
        for piece in pieces():
            size += len(piece)
            if size > source.max_bytes:
                break
            if size <= _ONE_PASS_LIMIT:
                kept.append(piece)
    except EOFError:
        raise source.error("truncated", f"is truncated: the {kind} stops short.") from None
    except _DAMAGE_ERRORS as cause:
        raise source.error("unreadable", f"the {kind} is damaged ({cause}).") from cause
    source.check_size_limit(size)
    return b"".join(kept if size <= _ONE_PASS_LIMIT else pieces())
