"""Living with ecCodes: its tables, threads, and its absence."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import attrs
import eccodes
import pytest

import eoscribe
from eoscribe.codecs.numbers import Real
from eoscribe.formats.bufr import library, whole
from eoscribe.formats.bufr.template import columns_of
from eoscribe.products import AscatBufr
from eoscribe.schema.product import layout_of
from tests.formats.bufr.helpers import blank_handle, bytes_of, granule, stored
from tests.support import ROOT


def run(code, *arguments):
    program = f"import sys; sys.path.insert(0, {str(ROOT / 'writers')!r})\n{code}"
    done = subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_the_declared_bits_are_those_of_every_master_table():
    declared = columns_of(layout_of(AscatBufr), (1, 3, 1, 2)).elements
    handle = blank_handle()
    latest = eccodes.codes_get(handle, "masterTablesVersionNumberLatest")
    eccodes.codes_release(handle)
    for version in range(13, latest + 1):
        handle = blank_handle(masterTablesVersionNumber=version, factors=[2])
        iterator, theirs = eccodes.codes_bufr_keys_iterator_new(handle), []
        while eccodes.codes_bufr_keys_iterator_next(iterator):
            if (key := eccodes.codes_bufr_keys_iterator_get_name(iterator)).startswith("#"):
                theirs.append(
                    [eccodes.codes_get(handle, f"{key}->{a}") for a in ("code", "scale", "reference", "width")]
                )
        eccodes.codes_bufr_keys_iterator_delete(iterator)
        eccodes.codes_release(handle)
        ours = [[element.descriptor, element.scale, element.reference, element.width] for element in declared]
        if version >= 16:
            ours[72][0] = "021088"
        assert ours == theirs, version


@pytest.mark.slow
@pytest.mark.parametrize("built_for_threads", [True, False])
def test_threads_write_and_read_at_once(tmp_path, monkeypatch, built_for_threads):
    if not built_for_threads:
        monkeypatch.setattr(library, "_is_built_for_threads", lambda _: False)
    monkeypatch.setattr(library, "_idle", [])
    sizes = [3, 3, 130, *range(4, 13)]  # more forms of message than encoders are kept for
    products = [eoscribe.synthesize(AscatBufr, seed=seed, rows=rows) for seed, rows in enumerate(sizes)]

    def write(job):
        path = eoscribe.write(products[job % len(sizes)], tmp_path / str(job), sync=False)
        assert not eoscribe.diff(path, products[job % len(sizes)])
        return path.read_bytes()

    with ThreadPoolExecutor(6) as pool:
        files = list(pool.map(write, range(3 * len(sizes))))
    alone = [eoscribe.write(product, tmp_path, overwrite=True, threads=1).read_bytes() for product in products]
    assert files == 3 * alone


def test_nothing_of_one_message_shows_in_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(library, "_idle", [])
    sparse, full = granule(), eoscribe.synthesize(AscatBufr, rows=2)
    first = bytes_of(sparse, tmp_path)
    assert not eoscribe.diff(eoscribe.write(full, tmp_path), full)
    assert bytes_of(sparse, tmp_path) == first
    assert len(library._idle) == 1


WITHOUT = """
sys.modules["eccodes"] = None
import eoscribe
from eoscribe.products import AscatBufr, AscatNetcdf

bufr, out = sys.argv[1:]
granule = eoscribe.synthesize(AscatBufr, rows=1, variant="coastal")
assert eoscribe.validate(granule).ok and eoscribe.filename(granule).suffix == ".l2_bufr"
assert eoscribe.validate(eoscribe.write(eoscribe.convert(granule, AscatNetcdf)[0], out)).ok
for attempt in (lambda: eoscribe.read(bufr), lambda: eoscribe.write(granule, out)):
    try:
        attempt()
    except eoscribe.MissingExtraError as missing:
        print(missing)
"""


@pytest.mark.slow
def test_without_the_extra_only_bufr_files_fail(tmp_path):
    printed = run(WITHOUT, stored(tmp_path, bytes_of(granule(), tmp_path)), tmp_path / "out")
    assert printed.count("pip install 'eoscribe[bufr]'") == 2
    assert [path.suffix for path in (tmp_path / "out").iterdir()] == [".nc"]


def test_a_package_without_its_library_is_a_missing_extra(tmp_path, monkeypatch):
    (tmp_path / "eccodes.py").write_text('raise RuntimeError("Cannot find the ecCodes library")')
    path = eoscribe.write(granule(), tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "eccodes")
    with pytest.raises(eoscribe.MissingExtraError, match="the ecCodes library"):
        eoscribe.read(path)


@pytest.mark.slow
def test_only_bufr_loads_eccodes_and_it_exits_quietly_beside_hdf5(tmp_path):
    code = """
import eoscribe, netCDF4, h5py
from eoscribe.products import AscatBufr, AscatNetcdf

for cls in (AscatNetcdf, AscatBufr):
    assert eoscribe.validate(eoscribe.write(eoscribe.synthesize(cls, rows=2), sys.argv[1])).ok
    print("eccodes" in sys.modules)
"""
    assert run(code, tmp_path).split() == ["False", "True"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"codec": Real("f4")}, "declared with real"),
        ({"optional": True}, "in every subset"),
        ({"codec": whole("004001", 12)}, "needs a variable of DATE_AND_TIME"),
    ],
)
def test_a_declaration_that_is_not_bufr_is_refused(change, words):
    layout = layout_of(AscatBufr)
    variables = tuple(attrs.evolve(v, **change) if v.field == "time" else v for v in layout.variables)
    with pytest.raises(TypeError, match=words):
        layout.container.check_declaration(attrs.evolve(layout, variables=variables))
