"""CDL, the text form of NetCDF: what its text says, and the file that `ncgen` makes of it."""

import re
import shutil
import subprocess
from pathlib import Path
from posixpath import basename

from eoscribe.common.errors import UsageError
from eoscribe.files.source import Source

_START = re.compile(r"(?:\s|//[^\n]*+)*+netcdf\s+([^{]*)\{", re.IGNORECASE)
_TEXT_OR_COMMENT = re.compile(r'"(?:[^"\\]|\\.)*+"|//[^\n]*', re.DOTALL)
_UNLIMITED = re.compile(r"([\w.+-]+)\s*=\s*UNLIMITED\s*;\s*//\s*\((\d+) currently\)", re.IGNORECASE)
_FREE_SIZE = re.compile(r"([\w.+-]+) = \d+ ; // \d+ (?:or|to) ")  # the remark of `template --cdl`


class Cdl:
    """The CDL in a source. `name` is that of the file that was dumped. Raises ReadError for anything else."""

    def __init__(self, source: Source) -> None:
        is_text = "netcdf" in _decoded(source.head()).lower() or source.head().isascii()
        self._source = source
        self._text = _decoded(source.whole()) if is_text else ""
        start = _START.match(self._text)
        if not start:
            raise source.error("unreadable", "is not NetCDF, HDF5 or CDL.")
        self.name = _file_name(start[1], source)
        self.has_values = bool(re.search(r"\bdata\s*:\s*[^\s}]", _TEXT_OR_COMMENT.sub("", self._text)))

    def unlimited_sizes(self, sizes: dict[str, int]) -> dict[str, int]:
        """Return a size for each dimension that is empty for lack of data, from ncdump's comment beside it."""
        found: dict[str, int] = {}
        for name, stated in _UNLIMITED.findall(self._text):
            for path, size in sizes.items():
                if basename(path) == name and not size and not found.get(path):
                    found[path] = int(stated)
        return found

    def free_dimensions(self, sizes: dict[str, int]) -> tuple[str, ...]:
        """Return the dimensions whose comment says that they may have other sizes."""
        names = _FREE_SIZE.findall(self._text)
        return tuple(path for path in sizes if basename(path) in names)

    def make_netcdf(self, folder: Path) -> Path:
        ncgen = shutil.which("ncgen")
        if not ncgen:
            raise UsageError("CDL needs the program ncgen. Install netcdf-bin on Debian, or libnetcdf from conda-forge")
        (folder / "sample.cdl").write_bytes(self._text.encode("utf-8", "surrogateescape"))
        # A dump does not say its file's kind, and ncgen takes classic even for what that cannot hold.
        made = folder / "sample.nc"
        no_fill = [] if self.has_values else ["-x"]
        for kind in ([], ["-k", "nc4"]):
            command = [ncgen, *kind, *no_fill, "-o", "sample.nc", "sample.cdl"]
            result = subprocess.run(command, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL)
            if not result.returncode and not result.stderr.strip().endswith(b"error") and made.exists():
                with made.open("rb") as file:
                    if kind or file.read(4) != b"CDF\x05":  # ncgen picks CDF-5 for unsigned types; products seldom do
                        return made
        reason = " ".join(result.stderr.decode(errors="replace").replace(ncgen, "ncgen").split())
        raise self._source.error("unreadable", f"is not sound CDL ({reason[:300]}).")


def _decoded(raw: bytes) -> str:
    is_utf16 = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = raw.decode("utf-16", "replace") if is_utf16 else raw.decode("utf-8-sig", "surrogateescape")
    return re.sub(r"\r+\n?", "\n", text)


def _file_name(stated: str, source: Source) -> str:
    """Return the name that the CDL states, with the suffix that ncdump leaves out."""
    name = stated.strip().replace("\\", "")
    if not re.fullmatch(r"\w[\w.+-]*", name):
        name = Path(source.name).stem
    return name if name.endswith((".nc", ".nc4")) else f"{name}.nc"
