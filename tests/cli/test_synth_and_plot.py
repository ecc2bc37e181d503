import pytest
from typer.testing import CliRunner

import eoscribe
from eoscribe import catalog
from eoscribe.cli import app
from eoscribe.products import AscatNetcdf, CfosatNrt
from eoscribe.schema.product import layout_of
from tests.synthetic.generators import LAYOUTS


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(app, line.split(), catch_exceptions=False)


def test_synth_passes_its_options_on(run):
    result = run(
        "synth ascat-netcdf cfosat-nrt -o out --seed 5 --rows 3 --start 2020-01-01 --variant coastal --count 2"
    )
    ascat, _, cfosat, _ = paths = result.stdout.splitlines()
    assert result.exit_code == 0 and len(set(paths)) == 4
    options = {"seed": 5, "rows": 3, "start": "2020-01-01"}
    assert not eoscribe.diff(ascat, eoscribe.synthesize(AscatNetcdf, variant="coastal", **options))
    assert not eoscribe.diff(cfosat, eoscribe.synthesize(CfosatNrt, **options))


def test_synth_all_writes_one_of_each(run):
    result = run("synth all -o out --rows 2")
    assert result.exit_code == 0
    assert [layout_of(eoscribe.read(path)) for path in result.stdout.splitlines()] == LAYOUTS


def test_an_existing_file_stops_only_its_own_product(run):
    assert run("synth cfosat-nrt -o out --rows 1").exit_code == 0
    result = run("synth cfosat-nrt cfosat-l2a -o out --rows 1")
    assert result.exit_code == 1 and "already exists" in result.stderr and "L2A" in result.stdout
    assert run("synth cfosat-nrt -o out --rows 1 --overwrite").exit_code == 0


def test_a_fault_is_written_and_validate_finds_it(run):
    path = run("synth cfosat-nrt -o out --rows 1 --fault wrong-name").stdout.strip()
    result = run(f"validate {path}")
    assert result.exit_code == 1 and "name-mismatch" in result.stdout


def test_a_fault_that_does_not_apply_is_an_error_unless_all_were_asked_for(run):
    reason = "the fault gap does not apply to cfosat-nrt"
    named, every = (run(f"synth {which} -o out --rows 1 --fault gap") for which in ("cfosat-nrt", "all"))
    assert named.exit_code == 2 and f"error: {reason}" in named.stderr
    assert every.exit_code == 0 and f"skipped: {reason}" in every.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("cfosat-nrt cfosat", "there is no product"),
        ("all --fault rust", "The faults are gap, "),
        ("cfosat-nrt --rows 3 --fault gap --fault truncated", "give --fault once"),
        ("ascat-netcdf --variant 50km", "its variants are 25km"),
        ("all --rows 0", "rows must be"),
        ("all --count 0", "count must be"),
        ("all --start noon", "not an ISO 8601 time"),
    ],
)
def test_bad_usage_writes_nothing(run, tmp_path, arguments, message):
    result = run(f"synth {arguments} -o out")
    assert result.exit_code == 2 and message in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_plot_writes_a_png(run, tmp_path):
    path = run("synth ascat-netcdf -o out --rows 5").stdout.strip()
    picture = tmp_path / "look.png"
    picture.touch()
    assert run(f"plot {path} -o look.png").exit_code == 1
    result = run(f"plot {path} -o look.png --overwrite")
    assert (result.exit_code, result.stdout) == (0, "look.png\n")
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert run("plot look.png -o other.png").exit_code == 2


@pytest.fixture(autouse=True)
def only_built_in_products(monkeypatch):
    """`all` would take in those that other test modules declare."""
    monkeypatch.setattr(catalog, "layouts", lambda: LAYOUTS)
