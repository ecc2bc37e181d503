"""Small, sound inputs for the fuzzing to start from."""

import bz2
import gzip
import io
import json
import random
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from functools import cache

import netCDF4
import numpy as np

import eoscribe
from eoscribe import catalog
from eoscribe.codecs.time_text import TimeText
from eoscribe.interop.header_toml import template

LAYOUTS = catalog.layouts()
TIME_TEXTS = [TimeText(text) for text in ("%d-%b-%Y %H:%M:%S.%3f", "%Y-%m-%dT%H:%M:%SZ", "%y%m%d%H%M%S", "%Y%m%dT%H%M")]
CHUNK_TYPES = ("u1", "<i2", "<f4", "<f8")


def products(container: str) -> Iterator[bytes]:
    with tempfile.TemporaryDirectory() as folder:
        for layout in LAYOUTS:
            if layout.container.settings.description.startswith(container):
                yield eoscribe.write(eoscribe.synthesize(layout.cls, rows=1), folder).read_bytes()


@cache
def hdf5_starts() -> list[bytes]:
    """The files that are changed: mostly none, or a small netCDF-4 file, since a whole product is slow to walk."""
    small = netCDF4.Dataset("small.nc", "w", memory=1)
    small.createDimension("time", None)
    small.createDimension("b", 2)
    small.createVariable("time", "f8", ("time",))[:] = [1, 2, 3]
    small.createGroup("a").createVariable("a", "i2", ("time", "b"))[:] = 7
    with tempfile.TemporaryDirectory() as folder:
        winds = eoscribe.write(eoscribe.synthesize("cfosat-nrt", rows=1), folder).read_bytes()
    return [b"", bytes(small.close())] * 3 + [winds]


def hdf5_changes() -> Iterator[bytes]:
    """The first byte chooses the file to start from."""
    return (bytes([start]) + random.Random(start).randbytes(40) for start in range(50))


def chunks() -> Iterator[bytes]:
    """The first byte chooses the type, and the second is the number of columns less one."""
    values = np.arange(600.0).reshape(6, 100)
    with_band = np.where(np.arange(100) < 20, values, np.nan)
    for index, dtype in enumerate(CHUNK_TYPES):
        body = (with_band if "f" in dtype else values % 7).astype(dtype).tobytes()
        yield from (bytes([index, 99]) + data for data in (body, zlib.compress(body), zlib.compress(body[:64], 0)))


def archives() -> Iterator[bytes]:
    product = b"CDF\1" + bytes(40)
    members = {"a/product.nc.gz": gzip.compress(product, mtime=0), "a/product.HDR": b"<x/>", "é.txt": b"text"}
    yield from (gzip.compress(product, mtime=0), bz2.compress(product))
    for method in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        with zipfile.ZipFile(file := io.BytesIO(), "w", method) as zipped:
            for name, data in members.items():
                with zipped.open(name, "w", force_zip64=method == zipfile.ZIP_STORED) as member:
                    member.write(data)
        yield file.getvalue()
    for kind in (tarfile.GNU_FORMAT, tarfile.PAX_FORMAT):
        with tarfile.open(fileobj=(file := io.BytesIO()), mode="w", format=kind) as tar:
            for name, data in members.items():
                entry = tarfile.TarInfo(name)
                entry.size = len(data)
                tar.addfile(entry, io.BytesIO(data))
        yield from (file.getvalue()[:5120], gzip.compress(file.getvalue(), mtime=0))


def names() -> Iterator[bytes]:
    return (bytes(eoscribe.filename(eoscribe.synthesize(layout.cls, rows=1))) for layout in LAYOUTS)


def times() -> Iterator[bytes]:
    """The first byte chooses the format. From 128 on it is what a user may type."""
    for index, codec in enumerate(TIME_TEXTS):
        yield bytes([index]) + codec.text(np.datetime64("2016-12-31T23:59:59")).encode()
    yield b"\x802016-12-31T23:59:59.5+01:00"


def time_units() -> Iterator[bytes]:
    """A calendar follows the bar."""
    yield b"seconds since 1990-01-01 00:00:00"
    yield b"days since 1-1-1 0:0:0.5 -06:00|proleptic_gregorian"
    yield b"ns since 2000-01-01T12:00:00.123456789Z|standard"
    yield b"hours since 19500101T0000 UTC|gregorian"


def headers() -> Iterator[bytes]:
    return (bytes([index]) + template(layout).encode() for index, layout in enumerate(LAYOUTS))


def journals() -> Iterator[bytes]:
    output = {"name": "2021/a.nc", "size": 3, "mtime_ns": 4, "sha256": "00"}
    old = {"input": "/a.nc", "stamp": [1, 2], "step": "0f in 2021", "outputs": [output], "error": None}
    new = old | {"time": "2021-01-01T00:00:00Z", "eoscribe": "0.2.0", "step_name": "steps:correct"}
    new |= {"params": {"bias": 0.5}, "aux": {"gain": {"path": "/gain", "sha256": "00"}}, "options": {"strict": True}}
    new |= {"warnings": [{"code": "no-data", "location": "wind_speed", "message": "has none."}]}
    survey = new | {"input": "survey of /b", "outputs": [], "groups": ["orbit 1"]}
    failure = new | {"input": "/c", "outputs": [], "error": "is truncated.", "retired": True}
    for version, lines in ((1, [old]), (2, [old, new | {"input": "/d"}]), (2, [new, survey, failure])):
        first = {"format": "eoscribe-journal", "version": version}
        yield "".join(f"{json.dumps(line)}\n" for line in (first, *lines)).encode()


def settings() -> Iterator[bytes]:
    """The first byte chooses the product. Here and below, a zero byte parts the arguments."""
    for index, layout in enumerate(LAYOUTS):
        for value in ("15", '"IVK"', "[1, 2.5]", "2021-08-01T03:33:59"):
            yield bytes([index]) + "\0".join(f"{entry.key}={value}" for entry in layout.header_fields).encode()


def parameters() -> Iterator[bytes]:
    yield b"bias=-0.25\0note=a b\0on=true"
    yield b"table={a = [1, 0x1f, inf], b = 'c'}\0since=2021-08-01T03:33:59+01:00\0at=03:33:59"


def allowances() -> Iterator[bytes]:
    yield b"no-data\0out-of-range:bs_distance\0attribute-unknown::title"


def samples() -> Iterator[bytes]:
    """netCDF-3 has no checksums, so that a changed byte gives another name, type, attribute or value."""
    flags = {"flag_masks": np.array([1, 2, 4], "i1"), "flag_meanings": "land ice rain"}
    codes = {"flag_values": np.array([0, 1], "i2"), "flag_meanings": "sea lake"}
    packed = {"scale_factor": 0.01, "add_offset": 1.0, "valid_range": np.array([0, 500], "i2"), "units": "m s-1"}
    place = {"lat": ("f4", {"units": "degrees_north"}), "lon": ("f4", {"units": "degrees_east"})}
    time = {"time": ("f8", {"units": "seconds since 2020-01-01"})}
    coverage = {"time_coverage_start": "2020-01-01T00:00:00Z", "geospatial_lat_min": 0.0, "platform": "Sat-1"}
    yield _sample(time | place, coverage)
    yield _sample(time | {"speed": ("i2", packed)}, {"title": "Winds", "orbit": np.int32(7), "history": "made"})
    yield _sample({"quality": ("i1", flags), "surface": ("i2", codes)}, {"date_created": "2020-01-02 03:04:05"})


def _sample(variables: dict[str, tuple[str, dict]], attributes: dict) -> bytes:
    file = netCDF4.Dataset("sample.nc", "w", format="NETCDF3_CLASSIC", memory=1)
    file.setncatts(attributes)
    file.createDimension("row", 2)
    for name, (dtype, own) in variables.items():
        variable = file.createVariable(name, dtype, ("row",), fill_value=-99 if dtype == "i2" else None)
        variable[:] = [0, 1]
        variable.setncatts(own)
    return bytes(file.close())
