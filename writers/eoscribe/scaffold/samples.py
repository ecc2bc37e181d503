"""Sample files: NetCDF, HDF5, or CDL that `ncgen` makes a NetCDF file of."""

import contextlib
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import attrs

from eoscribe.common.errors import UsageError
from eoscribe.contents.contents import Contents
from eoscribe.contents.links import with_links
from eoscribe.files.opening import open_source
from eoscribe.files.paths import PathLike
from eoscribe.files.source import Source
from eoscribe.formats.hdf5.container import parse as parse_plain_hdf5
from eoscribe.formats.hdf5.loading import nodes_in
from eoscribe.formats.netcdf import container
from eoscribe.formats.netcdf.enhanced_loading import is_from_netcdf
from eoscribe.schema.file_name_patterns import GZIP_SUFFIX

PLAIN_HDF5 = "HDF5"

_CDL_START = re.compile(r"(?:\s|//[^\n]*+)*+netcdf\s+([^{]*)\{", re.IGNORECASE)
_CDL_TEXT_OR_COMMENT = re.compile(r'"(?:[^"\\]|\\.)*+"|//[^\n]*', re.DOTALL)
_CDL_UNLIMITED = re.compile(r"([\w.+-]+)\s*=\s*UNLIMITED\s*;\s*//\s*\((\d+) currently\)", re.IGNORECASE)
_CDL_FREE = re.compile(r"([\w.+-]+) = \d+ ; // \d+ (?:or|to) ")  # the remark of `template --cdl`


@attrs.frozen(eq=False)
class Sample:
    """`kind` is that of `NetCDF`, or else plain HDF5. `has_values` is False for CDL without data."""

    name: str
    kind: str
    contents: Contents
    source: Source
    has_values: bool = True
    free_dimensions: tuple[str, ...] = ()  # those that are known to have other sizes in other files


@contextlib.contextmanager
def opened_sample(path: PathLike) -> Iterator[Sample]:
    with open_source(path) as source:
        if sample := _sample(source):
            yield sample
            return
        is_text = "netcdf" in _decoded(source.head()).lower() or source.head().isascii()
        text = _decoded(source.whole()) if is_text else ""
        start = _CDL_START.match(text)
        if not start:
            raise source.error("unreadable", "is not NetCDF, HDF5 or CDL.")
        has_values = bool(re.search(r"\bdata\s*:\s*[^\s}]", _CDL_TEXT_OR_COMMENT.sub("", text)))
        with tempfile.TemporaryDirectory() as folder:
            made = _made_by_ncgen(source, text, Path(folder), has_values)
            with open_source(made, None if has_values else sys.maxsize) as generated:
                sample = _sample(generated)
                assert sample
                if not has_values:
                    _set_unlimited_sizes(sample.contents.dimensions, text)
                names = _CDL_FREE.findall(text)
                free = tuple(path for path in sample.contents.dimensions if path.rpartition("/")[2] in names)
                name = _name_in_cdl(start[1], source)
                yield attrs.evolve(sample, name=name, has_values=has_values, free_dimensions=free)


def _set_unlimited_sizes(sizes: dict[str, int], cdl: str) -> None:
    """Without data an unlimited dimension is empty, so take its size from the comment that ncdump puts beside it."""
    for name, size in _CDL_UNLIMITED.findall(cdl):
        sizes |= {key: int(size) for key in sizes if key.rpartition("/")[2] == name and not sizes[key]}


def _sample(source: Source) -> Sample | None:
    name = source.name.removesuffix(GZIP_SUFFIX)
    nodes = source.parsed(nodes_in)
    if nodes and not is_from_netcdf(nodes):
        contents = source.parsed(parse_plain_hdf5)
        return Sample(name, PLAIN_HDF5, with_links(contents, ()), source) if contents else None
    parsed = source.parsed(container.parse)
    return Sample(name, parsed[0], with_links(parsed[1], ()), source) if parsed else None


def _decoded(raw: bytes) -> str:
    is_utf16 = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = raw.decode("utf-16", "replace") if is_utf16 else raw.decode("utf-8-sig", "surrogateescape")
    return re.sub(r"\r+\n?", "\n", text)


def _made_by_ncgen(source: Source, text: str, folder: Path, has_values: bool) -> Path:
    ncgen = shutil.which("ncgen")
    if not ncgen:
        raise UsageError("CDL needs the program ncgen. Install netcdf-bin on Debian, or libnetcdf from conda-forge")
    (folder / "sample.cdl").write_bytes(text.encode("utf-8", "surrogateescape"))
    # A dump does not say its file's kind, and ncgen takes classic even for what that cannot hold.
    made = folder / "sample.nc"
    no_fill = [] if has_values else ["-x"]
    for kind in ([], ["-k", "nc4"]):
        command = [ncgen, *kind, *no_fill, "-o", "sample.nc", "sample.cdl"]
        result = subprocess.run(command, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL)
        if not result.returncode and not result.stderr.strip().endswith(b"error") and made.exists():
            with made.open("rb") as file:
                if kind or file.read(4) != b"CDF\x05":  # ncgen picks CDF-5 for unsigned types; products seldom do
                    return made
    reason = " ".join(result.stderr.decode(errors="replace").replace(ncgen, "ncgen").split())
    raise source.error("unreadable", f"is not sound CDL ({reason[:300]}).")


def _name_in_cdl(stated: str, source: Source) -> str:
    """Return the name of the file that was dumped. ncdump leaves out its suffix."""
    name = stated.strip().replace("\\", "")
    if not re.fullmatch(r"\w[\w.+-]*", name):
        name = Path(source.name).stem
    return name if name.endswith((".nc", ".nc4")) else f"{name}.nc"
