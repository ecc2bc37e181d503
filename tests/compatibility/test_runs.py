"""The journals and saved datasets of each release still open. See `scripts/keep_runs.py`."""

import importlib
import json
import sys
import zipfile
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
import xarray

import eoscribe
from eoscribe.reprocessing.fingerprints import fingerprint
from scripts.keep_runs import group_stamp
from tests.support import quietly, run, stored

HERE = Path(__file__).parent
JOURNAL = "eoscribe-journal.jsonl"

needs_the_same_libraries = pytest.mark.skipif(
    not (np.__version__.startswith("2.4.") and metadata.version("attrs").startswith("26.1.")),
    reason="these fingerprints hold what numpy 2.4 and attrs 26.1 make of an object",
)


def releases(kind):
    return pytest.mark.parametrize("release", sorted((HERE / kind).glob("*.zip")), ids=lambda path: path.stem)


def extract(release, folder):
    with zipfile.ZipFile(release) as archive:
        archive.extractall(folder)


def restored_run(release, step, tmp_path, monkeypatch):
    """Return the input and the journal of a kept run, as if it had been made in this folder."""
    extract(release, tmp_path)
    if (python := (tmp_path / "python.txt").read_text()) != "{}.{}".format(*sys.version_info):
        pytest.skip(f"a fingerprint holds bytecode, and this one is of Python {python}")
    journal = tmp_path / "out" / step / JOURNAL
    version, record = map(json.loads, journal.read_text().splitlines())
    source = (tmp_path / record["input"]).resolve()
    record |= {"input": str(source), "stamp": [source.stat().st_size, source.stat().st_mtime_ns]}
    journal.write_text(f"{json.dumps(version)}\n{json.dumps(record)}\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "kept_steps", raising=False)
    return source, journal


@releases("journals")
@pytest.mark.parametrize("step", ["trim", "qualified", "many_names", "first_row"])
def test_a_journal_resumes_with_its_inputs_skipped(release, step, tmp_path, monkeypatch):
    source, journal = restored_run(release, step, tmp_path, monkeypatch)

    def status(**options):
        return eoscribe.reprocess(source, f"kept_steps:{step}", journal.parent, **options).outcomes[0].status

    assert status(dry_run=True) == "skipped"
    assert len(journal.read_text().splitlines()) == 2
    assert [status(), status()] == ["skipped", "skipped"]
    first, old, *renewed = map(json.loads, journal.read_text().splitlines())
    changes = [(line["outputs"], line["step"] != old["step"]) for line in renewed]
    assert changes == ([(old["outputs"], True)] if first["version"] == 1 else [])
    assert status(out_of_range="keep") == "done"


@releases("runs_with_arguments")
def test_a_run_with_arguments_resumes_until_its_auxiliary_file_changes(release, tmp_path, monkeypatch):
    source, journal = restored_run(release, "correct", tmp_path, monkeypatch)
    monkeypatch.chdir(tmp_path)
    options = json.loads(Path("options.json").read_text())

    def status():
        return eoscribe.reprocess(source, "kept_steps:correct", journal.parent, **options).outcomes[0].status

    assert status() == "skipped"
    assert run("report", journal.parent, "--verify").exit_code == 0
    Path("gain.txt").write_text("1.25")
    assert status() == "done"


@releases("joined_runs")
def test_a_joined_run_resumes_without_making_its_orbit_again(release, tmp_path):
    extract(release, tmp_path)
    journal = tmp_path / "out" / JOURNAL
    first, *surveys, orbit = map(json.loads, journal.read_text().splitlines())
    for survey in surveys:
        source = (tmp_path / survey["input"].removeprefix("survey of ")).resolve()
        survey |= {"input": f"survey of {source}", "stamp": [source.stat().st_size, source.stat().st_mtime_ns]}
    orbit["stamp"] = group_stamp(surveys)
    journal.write_text("".join(f"{json.dumps(line)}\n" for line in (first, *surveys, orbit)))
    [output] = journal.parent.glob("*.nc")
    before = output.stat().st_ino

    summary = eoscribe.reprocess(tmp_path / "in", None, journal.parent, to=eoscribe.products.AscatNetcdf, join=True)
    assert [outcome.status for outcome in summary.outcomes] == ["skipped", "skipped"]
    assert output.stat().st_ino == before
    assert run("report", journal.parent, "--verify").exit_code == 0


@needs_the_same_libraries
@releases("held_products")
@pytest.mark.parametrize("step", ["with_extras", "with_default_texts", "header", "binary", "part", "built"])
def test_a_step_that_holds_a_product_resumes_until_a_value_changes(release, step, tmp_path, monkeypatch):
    source, journal = restored_run(release, step, tmp_path, monkeypatch)
    monkeypatch.chdir(tmp_path)
    function = getattr(importlib.import_module("kept_steps"), step)

    def status():
        return eoscribe.reprocess(source, function, journal.parent, dry_run=True).outcomes[0].status

    assert status() == "skipped"
    reference = (
        function.__closure__[0].cell_contents if step == "with_default_texts" else function.keywords["reference"]
    )
    if step == "header":
        reference.ground_station = "XYZ"
    else:
        getattr(reference, "wvc_lat" if step == "with_default_texts" else "lat")[0] += 1
    assert status() == "planned"


@needs_the_same_libraries
@releases("held_products")
def test_a_step_with_declared_classes_resumes_until_a_declaration_changes(release, tmp_path, monkeypatch):
    source, journal = restored_run(release, "to_buoys", tmp_path, monkeypatch)
    monkeypatch.chdir(tmp_path)

    def status():
        return eoscribe.reprocess(source, "kept_steps:to_buoys", journal.parent, dry_run=True).outcomes[0].status

    assert status() == "skipped"
    module = tmp_path / "kept_steps.py"
    module.write_text(module.read_text().replace("scale=0.01", "scale=0.005"))
    del sys.modules["kept_steps"]
    assert status() == "planned"


def test_a_fingerprint_does_not_depend_on_our_private_modules(monkeypatch):
    cut, header = eoscribe.cut, eoscribe.products.AscatHeader(satellite="Metop-B", orbit_number=1)

    def step(product):
        product.header = header
        return cut(product, slice(1))

    before = fingerprint(step)
    for moved in (cut, type(header)):
        monkeypatch.setattr(moved, "__module__", "eoscribe.elsewhere")
    assert fingerprint(step) == before
    header.orbit_number = 2
    assert fingerprint(step) != before


@releases("datasets")
def test_saved_datasets_give_their_products_again(release, tmp_path):
    extract(release, tmp_path)
    folders = sorted(tmp_path.iterdir())
    assert len(folders) >= 16
    for folder in folders:
        [path] = (path for path in (folder / "product").rglob("*") if path.is_file())
        expected = eoscribe.read(path)
        dataset = xarray.load_dataset(folder / "dataset.nc", decode_timedelta=False)
        product = eoscribe.from_xarray(type(expected), dataset)
        assert not eoscribe.diff(product, expected), folder.name
        with quietly():
            written = eoscribe.write(product, folder / "again", sync=False)
        if folder.name == "with-extras":
            assert stored(written, "bs_distance")[0, 0] == 700
            assert stored(written, "gain").tolist() == [1.5, 2.5]
