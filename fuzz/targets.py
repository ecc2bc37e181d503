"""What each fuzzing target does with its input. An exception that escapes is a fault."""

import contextlib
import io
import json
import tempfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import typer

import eoscribe
from eoscribe.cli.parameters import parameters_of
from eoscribe.cli.report import report
from eoscribe.codecs.time_units import parse_time_units
from eoscribe.codecs.times import to_times
from eoscribe.contents.variables import UnreadVariable, stored_variable
from eoscribe.files.opening import open_source
from eoscribe.files.source import InMemory, Source
from eoscribe.formats.hdf5.chunk_reading import ChunkedArray
from eoscribe.formats.hdf5.chunk_writing import compressed
from eoscribe.formats.hdf5.loading import nodes_in
from eoscribe.formats.hdf5.nodes import DEFLATE, SHUFFLE
from eoscribe.interop.header_settings import values_of_settings
from eoscribe.interop.header_toml import read_header
from eoscribe.io.detect import detect
from eoscribe.io.strictness import Strictness
from eoscribe.reprocessing.arguments import Arguments
from eoscribe.reprocessing.fingerprints import fingerprint
from eoscribe.scaffold.declaring import declaration_from
from eoscribe.scaffold.trial import declared
from fuzz import seeds
from fuzz.hdf5_files import built_from
from fuzz.mutate import exercise

FOLDER = tempfile.TemporaryDirectory()
FILE = Path(FOLDER.name, "input")
MAX_BYTES = 16 << 20
ONE_IN = 64  # of the files that parse go through every command, which takes a hundred times as long as parsing


def product_file(data: bytes) -> None:
    try:
        with open_source(io.BytesIO(data), MAX_BYTES) as source:
            for variable in detect(source).contents.variables.values():
                assert variable.data.shape == variable.shape
    except eoscribe.ReadError:
        return
    if zlib.crc32(data) % ONE_IN == 0:
        FILE.write_bytes(data)
        exercise(FILE)


def hdf5(data: bytes) -> None:
    """Walk a file of odd structure. h5py says what its numbers are."""
    starts = seeds.hdf5_starts()
    built = built_from(data[1:], starts[sum(data[:1]) % len(starts)])
    with contextlib.suppress(eoscribe.ReadError), open_source(io.BytesIO(built), MAX_BYTES) as source:
        nodes = nodes_in(source)
        with h5py.File(io.BytesIO(built)) as file:
            for path, node in nodes.items():
                if node.value and node.value.data is not None and node.value.data.dtype.kind in "iuf":
                    found = stored_variable((), node.value.data, {}).data
                    np.testing.assert_array_equal(found, file[path][()], path)
    product_file(built)
    if zlib.crc32(built) % 4 == 0:
        sample(built)


def chunk(data: bytes) -> None:
    """Take the input as a stored chunk and as values to store. zlib and numpy say what is right both ways."""
    if len(data) < 3:
        return
    dtype, columns, body = np.dtype(seeds.CHUNK_TYPES[data[0] % len(seeds.CHUNK_TYPES)]), 1 + data[1], data[2:]
    expected = _unpacked_by_zlib(body, dtype)
    shape = (len(expected) if expected is not None and len(expected) else columns,)
    source = Source(FILE, InMemory(body), MAX_BYTES)
    array = ChunkedArray(source, "x", shape, dtype, shape, {(0,): (0, len(body))}, (SHUFFLE, DEFLATE))
    try:
        found = UnreadVariable(("x",), array, {}).data
    except eoscribe.ReadError:
        assert expected is None or not len(expected)
    else:
        assert expected is not None and found.tobytes() == expected.tobytes()

    if rows := len(body) // (dtype.itemsize * columns):
        values = np.frombuffer(body, dtype, rows * columns)
        fill = -999.0 if dtype.kind == "f" else None
        with np.errstate(invalid="ignore"):
            stored = compressed(values.reshape(rows, columns), rows + 1, fill)
            filled = values if fill is None else np.where(np.isnan(values), dtype.type(fill), values)
        assert _unpacked_by_zlib(stored, dtype)[: values.size].tobytes() == filled.tobytes()


def _unpacked_by_zlib(stored: bytes, dtype: np.dtype) -> np.ndarray | None:
    try:
        planes = np.frombuffer(zlib.decompress(stored), np.uint8).reshape(dtype.itemsize, -1)
    except (zlib.error, ValueError):
        return None
    return np.frombuffer(planes.T.tobytes(), dtype)


def archive(data: bytes) -> None:
    with contextlib.suppress(eoscribe.ReadError), open_source(io.BytesIO(data), MAX_BYTES) as source:
        assert 0 < len(source.whole()) == source.size <= MAX_BYTES
        assert "/" not in source.name


def name(data: bytes) -> None:
    with contextlib.suppress(eoscribe.UsageError):
        eoscribe.parse_filename(data.decode(errors="surrogateescape"))


def time(data: bytes) -> None:
    parse = seeds.TIME_TEXTS[sum(data[:1]) % len(seeds.TIME_TEXTS)].decode
    for given in (data[1:], data[1:].decode(errors="surrogateescape")):
        with contextlib.suppress(ValueError):
            (to_times if data[:1] >= b"\x80" else parse)(np.asarray([given]))


def time_units(data: bytes) -> None:
    units, _, calendar = data.decode(errors="surrogateescape").partition("|")
    with contextlib.suppress(ValueError):
        assert parse_time_units.__wrapped__(units, calendar).step > 0  # the cache would hide its coverage


def header(data: bytes) -> None:
    FILE.write_bytes(data[1:])
    with contextlib.suppress(eoscribe.EoscribeError):
        read_header(FILE, seeds.LAYOUTS[sum(data[:1]) % len(seeds.LAYOUTS)])


def sample(data: bytes) -> None:
    """Declare a product from the file, and do with it what the commands do."""
    FILE.write_bytes(data)
    with contextlib.suppress(eoscribe.EoscribeError), declared(declaration_from([FILE], "fuzzed")[0], "fuzzed"):
        exercise(FILE)


def journal(data: bytes) -> None:
    """Report on a directory with this journal, and plan a run into it."""
    directory = FILE.with_name("delivery")
    directory.mkdir(exist_ok=True)
    (directory / "eoscribe-journal.jsonl").write_bytes(data)
    sink = io.StringIO()
    with (
        contextlib.suppress(eoscribe.EoscribeError),
        contextlib.redirect_stdout(sink),
        contextlib.redirect_stderr(sink),
    ):
        for as_json in (False, True):
            with contextlib.suppress(typer.Exit):
                report(str(directory), as_json=as_json)
        eoscribe.reprocess(FILE, None, directory, dry_run=True)  # with prune it could ask a host that a line names


def setting(data: bytes) -> None:
    with contextlib.suppress(eoscribe.EoscribeError):
        values_of_settings(_arguments(data[1:]), seeds.LAYOUTS[sum(data[:1]) % len(seeds.LAYOUTS)])


def parameter(data: bytes) -> None:
    with contextlib.suppress(eoscribe.UsageError):
        arguments = Arguments(parameters_of(_arguments(data)), {}, {})
        json.dumps(arguments.recorded_params(), allow_nan=False)
        arguments.for_history().encode()
        fingerprint(arguments.params)


def allowance(data: bytes) -> None:
    with contextlib.suppress(eoscribe.UsageError):
        for code, location in Strictness.of(allow=_arguments(data)).allowed:
            assert Strictness.of(allow=f"{code}:{location}" if location else code).allowed == {(code, location)}


def _arguments(data: bytes) -> list[str]:
    return data.decode(errors="surrogateescape").split("\0")


TARGETS: dict[str, tuple[Callable[[bytes], None], Callable[[], Iterator[bytes]]]] = {
    "records": (product_file, partial(seeds.products, "binary")),
    "netcdf3": (product_file, partial(seeds.products, "netCDF-3")),
    "bufr": (product_file, partial(seeds.products, "BUFR")),
    "hdf5": (hdf5, seeds.hdf5_changes),
    "chunks": (chunk, seeds.chunks),
    "archives": (archive, seeds.archives),
    "names": (name, seeds.names),
    "times": (time, seeds.times),
    "time-units": (time_units, seeds.time_units),
    "header": (header, seeds.headers),
    "samples": (sample, seeds.samples),
    "journal": (journal, seeds.journals),
    "set": (setting, seeds.settings),
    "param": (parameter, seeds.parameters),
    "allow": (allowance, seeds.allowances),
}
