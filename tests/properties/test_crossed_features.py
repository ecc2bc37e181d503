"""Whatever is declared, each way to a file stores the same numbers, and no call changes its arguments."""

import copy
import pickle

import attrs
import numpy as np
import pytest
import xarray

import eoscribe
from tests.properties.declarations import draw_blocks, draw_case, draw_cuts, joined_rows
from tests.properties.plain_files import EXTRA_GAINS, EXTRA_LIMITS, decoded, extra_numbers, load, make_foreign
from tests.properties.snapshots import changes, scribble_on, snapshot
from tests.support import said

QUICK = range(4, 11)  # each container, and each rate of a second track
SLOW = [seed for seed in range(50) if seed not in QUICK]


@pytest.fixture(params=[*QUICK, *(pytest.param(seed, marks=pytest.mark.slow) for seed in SLOW)])
def case(request):
    return draw_case(request.param)


@pytest.fixture
def rng(case):
    return np.random.default_rng([case.seed, 1])


@pytest.fixture
def foreign_file(case, tmp_path_factory):
    """A file with aliases and extras. The tests of one seed share it."""
    folder = tmp_path_factory.getbasetemp() / f"foreign-{case.seed}"
    if not folder.exists():
        compress = case.compress and "NETCDF3" not in case.container  # netCDF4 cannot edit a gzipped file
        path = eoscribe.write(case.product(), tmp_path_factory.mktemp("draft"), compress=compress, sync=False)
        make_foreign(case, path)
        path.parent.rename(folder)
    return next(folder.iterdir())


def allowing_renames(action, *arguments, **options):
    """Make a call that may warn of the aliases that it replaces, and of nothing else."""
    result, findings = said(action, *arguments, **options)
    assert [str(f) for f in findings if f.code != "rewrite-change"] == []
    return result


def read(case, path, **options):
    return allowing_renames(eoscribe.read, path, case.cls, **options)


def write(case, product, folder):
    return allowing_renames(eoscribe.write, product, folder, compress=case.compress, sync=False, overwrite=True)


def write_blocks(case, blocks, folder, after_each=lambda block: None):
    def append_all():
        with eoscribe.Writer(folder, compress=case.compress, sync=False, overwrite=True) as writer:
            for block in blocks:
                writer.append(block)
                after_each(block)
        return writer.path

    return allowing_renames(append_all)


def shuffled(rng, pieces):
    return [pieces[index] for index in rng.permutation(len(pieces))]


def assert_same_numbers(found, expected, location):
    assert (found.dtype, found.shape) == (expected.dtype, expected.shape), location
    np.testing.assert_array_equal(found, expected, location)
    if expected.dtype.kind == "f":
        np.testing.assert_array_equal(np.signbit(found[found == 0]), np.signbit(expected[expected == 0]), location)


def assert_has_attributes(found, expected, location):
    for name, value in expected.items():
        assert name in found, location
        np.testing.assert_array_equal(decoded(found[name]), decoded(value), f"{location}:{name}")


def assert_holds(path, case, blocks=None, *, extras=False):
    """Check that a file has the rows of these blocks and nothing else. By default it has all rows."""
    blocks = blocks or [case.whole()]
    variables, attributes = load(path)
    for field in case.fields:
        expected = case.stored(field, blocks)
        if expected is not None:
            location = f"{field.path} ({field.role}, {case.container})"
            assert field.path in variables, location
            variable = variables.pop(field.path)
            assert_same_numbers(variable.data, expected, location)
            assert_has_attributes(variable.attributes, field.column.attributes, location)
            if extras and field.name == "time_row":
                assert_has_attributes(variable.attributes, {"limits": EXTRA_LIMITS}, location)
    assert_has_attributes(attributes, case.header_items(blocks), "header")
    if extras:
        extra = variables.pop("extra")
        assert_same_numbers(extra.data, extra_numbers(case)[joined_rows(blocks)["time"]], "extra")
        assert_has_attributes(extra.attributes, {"gains": EXTRA_GAINS}, "extra")
        assert_has_attributes(attributes, {"gains": EXTRA_GAINS}, "header")
    assert list(variables) == []


# The same stored numbers


def test_write(case, tmp_path):
    path = write(case, case.product(), tmp_path)
    assert_holds(path, case)
    for name, variable in load(path)[0].items():
        if variable.data.dtype != object and variable.data.nbytes > 4096:
            assert (variable.is_compressed or path.suffix == ".gz") == case.compress, name


def test_rewrite_of_a_file_with_aliases_and_extras(case, foreign_file, tmp_path):
    assert_holds(write(case, read(case, foreign_file), tmp_path), case, extras=True)


def test_writer_of_blocks(case, rng, tmp_path):
    blocks = draw_blocks(rng, case)
    assert_holds(write_blocks(case, map(case.product, blocks), tmp_path), case, blocks)


def test_concat_of_blocks(case, rng, tmp_path):
    blocks = draw_blocks(rng, case)
    joined = eoscribe.concat(shuffled(rng, [case.product(block) for block in blocks]))
    assert_holds(write(case, joined, tmp_path), case, blocks)


def test_writer_of_cuts_that_are_reused(case, rng, foreign_file, tmp_path):
    product = read(case, foreign_file)
    cuts = [copy.deepcopy(eoscribe.cut(product, rows)) for rows in draw_cuts(rng, case)]
    assert_holds(write_blocks(case, cuts, tmp_path, after_each=scribble_on), case, extras=True)


def test_concat_of_cuts(case, rng, foreign_file, tmp_path):
    product = read(case, foreign_file)
    cuts = [eoscribe.cut(product, rows) for rows in draw_cuts(rng, case)]
    assert_holds(write(case, eoscribe.concat(shuffled(rng, cuts)), tmp_path), case, extras=True)


def test_read_of_rows_and_cut(case, rng, foreign_file, tmp_path):
    product = read(case, foreign_file)
    start = int(rng.integers(case.row_count))
    for rows in slice(start, start + 1), slice(start // 2, -1, int(rng.integers(1, 4))):
        some = read(case, foreign_file, rows=rows)
        assert changes(snapshot(eoscribe.cut(product, rows)), some) == []
        assert_holds(write(case, some, tmp_path), case, [case.block_at(rows)], extras=True)


def through_xarray(product):
    return eoscribe.from_xarray(type(product), eoscribe.to_xarray(product))


def pickled(product):
    return pickle.loads(pickle.dumps(product))


@pytest.mark.parametrize("duplicate", [through_xarray, pickled, copy.deepcopy, attrs.evolve])
def test_duplicate(case, duplicate, foreign_file, tmp_path):
    assert_holds(write(case, duplicate(case.product()), tmp_path), case)
    assert_holds(write(case, duplicate(read(case, foreign_file)), tmp_path), case, extras=True)


def test_xarray_engine(case, foreign_file, tmp_path):
    with xarray.open_dataset(foreign_file, engine="eoscribe") as dataset:
        product = eoscribe.from_xarray(case.cls, dataset)
    assert_holds(write(case, product, tmp_path), case, extras=True)


# No call changes its arguments


def test_no_call_changes_a_product(case, foreign_file, tmp_path):
    calls = {
        "write": lambda product: write(case, product, tmp_path),
        "Writer": lambda product: write_blocks(case, [product], tmp_path),
        "cut": lambda product: eoscribe.cut(product, slice(1, 2)),
        "concat": lambda product: eoscribe.concat([product]),
        "validate": eoscribe.validate,
        "to_xarray": eoscribe.to_xarray,
        "pickle": pickled,
        "deepcopy": copy.deepcopy,
        "evolve": attrs.evolve,
    }
    changed = {}
    for source, make in {"new": case.product, "read": lambda: read(case, foreign_file)}.items():
        product = make()
        for name, call in calls.items():
            before = snapshot(product)
            call(product)
            if locations := changes(before, product):
                changed[name, source] = locations
                product = make()
    assert changed == {}


def test_joining_changes_no_block(case, rng, tmp_path):
    arguments = [case.arguments(block) for block in draw_blocks(rng, case)]
    given = snapshot(arguments)
    blocks = [case.cls(**own) for own in arguments]
    before = snapshot(blocks)
    scribble_on(eoscribe.concat(blocks))
    write_blocks(case, blocks, tmp_path)
    assert changes(before, blocks) == []
    assert changes(given, arguments) == []


def test_from_xarray_changes_no_dataset(case, foreign_file):
    dataset = eoscribe.to_xarray(read(case, foreign_file))
    before = snapshot(dataset)
    eoscribe.from_xarray(case.cls, dataset)
    assert changes(before, dataset) == []


def test_editing_a_result_leaves_its_sources(case, foreign_file):
    halves = slice(0, 2), slice(2, None)
    calls = {
        "cut": (lambda sources: eoscribe.cut(sources[0], slice(1, 3)), [None]),
        "cut of all": (lambda sources: eoscribe.cut(sources[0], slice(None)), [None]),
        "concat": (eoscribe.concat, halves),
        "concat of one": (eoscribe.concat, [None]),
        "to_xarray": (lambda sources: eoscribe.to_xarray(sources[0]), [None]),
    }
    changed = {}
    for name, (call, pieces) in calls.items():
        sources = [read(case, foreign_file, rows=rows) for rows in pieces]
        before = snapshot(sources)
        scribble_on(call(sources))
        if locations := changes(before, sources):
            changed[name] = locations
    assert changed == {}
