import functools

import attrs
import numpy as np
import pytest

import eoscribe
from eoscribe import declare as d
from eoscribe.common.arrays import missing
from eoscribe.formats.netcdf import NetCDF
from eoscribe.products import AscatNetcdf, CfosatNrt
from eoscribe.schema.product import layout_of
from eoscribe.synthetic import FAULTS, applicable_faults, write_faulty
from tests.support import quietly, stored
from tests.synthetic.generators import each_product, sample

# Typed out, since users' tests depend on them.
EXPECTED = {
    "gap": (None, None),
    "all-missing": ("no-data", "warning"),
    "time-backwards": ("time-order", "warning"),
    "out-of-range": ("out-of-range", "warning"),
    "missing-attribute": ("attribute-missing", "error"),
    "missing-variable": ("variable-missing", "error"),
    "wrong-type": ("variable-type", "error"),
    "wrong-name": ("name-mismatch", "error"),
    "truncated": ("truncated", "error"),
    **dict.fromkeys(
        ("radians", "swapped-positions", "stray-position", "wrong-unit", "all-zero"), ("implausible", "warning")
    ),
}
STRUCTURAL = {"missing-attribute", "missing-variable", "wrong-type"}

# Any other fault must apply to every product whose format can have it.
INAPPLICABLE = {"asps-uwi": {"time-backwards"}}


def findings(path):
    return {(f.code, f.severity, f.location, f.count) for f in eoscribe.validate(path).findings}


def missing_values(path):
    product = eoscribe.read(path)
    arrays = (getattr(product, variable.field) for variable in layout_of(product).fields)
    return sum(missing(values).sum() for values in arrays if values is not None)


@pytest.fixture(scope="module")
def sound_file(tmp_path_factory):
    """Return the findings and the number of missing values of a product's sample, without a fault."""

    @functools.cache
    def examined(layout):
        with quietly():
            path = eoscribe.write(sample(layout), tmp_path_factory.mktemp("sound"), sync=False)
        return findings(path), missing_values(path)

    return examined


@pytest.mark.parametrize(
    ("id", "rows", "lacking"),
    [
        ("cfosat-nrt", 12, set()),
        ("asps-uwi", 12, STRUCTURAL | {"time-backwards"}),
        ("ascat-bufr", 2, STRUCTURAL | {"gap"}),
    ],
)
def test_the_faults_that_apply_are_listed(id, rows, lacking):
    assert applicable_faults(eoscribe.synthesize(id, rows=rows)) == tuple(f for f in EXPECTED if f not in lacking)


def test_each_fault_states_its_finding():
    assert {name: (fault.code, fault.severity) for name, fault in FAULTS.items()} == EXPECTED


@each_product
@pytest.mark.parametrize("fault", FAULTS)
def test_validate_reports_each_fault_under_its_code(layout, fault, tmp_path, sound_file):
    product = sample(layout)
    is_fixed = not any(kind in layout.container.settings.description for kind in ("netCDF", "HDF5"))
    if fault in INAPPLICABLE.get(layout.id, ()) or (fault in STRUCTURAL and is_fixed):
        with pytest.raises(eoscribe.UsageError, match=f"the fault {fault} does not apply to {layout.id}: "):
            write_faulty(product, tmp_path, fault)
        assert not list(tmp_path.iterdir())
        return
    with quietly():
        faulty = write_faulty(product, tmp_path / "faulty", fault)
    before, missing_before = sound_file(layout)
    after = findings(faulty)
    code, severity = EXPECTED[fault]
    if fault == "wrong-name" and layout.id.startswith("asps"):  # their specification has no naming rule
        severity = "warning"
    if code:
        assert (code, severity) in {finding[:2] for finding in after - before}
    else:
        assert missing_values(faulty) > missing_before
    assert any(finding[1] == "error" for finding in after) == (severity == "error")


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_opens_no_way_round_the_checks(fault, tmp_path):
    product = sample(layout_of(CfosatNrt))
    with pytest.raises(eoscribe.ProductError, match="model_speed"):
        write_faulty(attrs.evolve(product, model_speed=product.model_speed + 60), tmp_path, fault)
    assert not list(tmp_path.iterdir())


def test_the_product_is_not_changed(tmp_path):
    product = eoscribe.synthesize(AscatNetcdf, seed=1, rows=12)
    for fault in FAULTS:
        write_faulty(product, tmp_path / fault, fault)
    assert not eoscribe.diff(product, sample(layout_of(AscatNetcdf)))


def test_a_gap_is_the_middle_third_and_keeps_time_and_place(tmp_path):
    found = eoscribe.read(write_faulty(sample(layout_of(CfosatNrt)), tmp_path, "gap"))
    assert np.flatnonzero(np.isnan(found.model_speed).all(axis=1)).tolist() == [4, 5, 6, 7]
    assert found.wvc_quality[4:8].mask.all()
    assert not missing(found.wvc_lat).any() and not missing(found.row_time).any()


@pytest.mark.parametrize(("fault", "rows"), [("gap", 2), ("time-backwards", 1)])
def test_some_faults_need_enough_rows(fault, rows, tmp_path):
    with pytest.raises(eoscribe.UsageError, match=f"at least {rows + 1} rows"):
        write_faulty(eoscribe.synthesize(CfosatNrt, rows=rows), tmp_path, fault)
    assert write_faulty(eoscribe.synthesize(CfosatNrt, rows=rows + 1), tmp_path, fault).exists()


def test_a_product_without_positions_can_be_all_zero(tmp_path):
    name = d.FileName("barometer.nc")
    facts = d.Plausible(usual={"pressure": (900, 1100)})

    @d.product(id="barometer", container=d.NetCDF("NETCDF4"), filename=name, plausible=facts)
    class Barometer(d.Product):
        """Pressures."""

        header: d.Header
        pressure: d.Floats = d.variable(d.Dimension("row"), d.Real("f4", units="hPa"), "pressure")

    path = write_faulty(eoscribe.synthesize(Barometer), tmp_path, "all-zero")
    assert not stored(path, "pressure").any()


@pytest.mark.parametrize(
    ("fault", "advice"),
    [("radians", "`ground_speed` or `cell_spacing`"), ("wrong-unit", "dB, m or degrees"), ("all-zero", "can store 0")],
)
def test_a_mistake_that_would_not_show_says_what_to_declare(fault, advice, tmp_path, monkeypatch):
    product = eoscribe.synthesize(CfosatNrt, rows=3)
    monkeypatch.setattr("eoscribe.synthetic.mistakes.check_plausibility", lambda _: ())
    with pytest.raises(eoscribe.UsageError, match=f"{advice}.*Plausible"):
        write_faulty(product, tmp_path, fault)


def test_an_unknown_fault_is_refused(tmp_path):
    with pytest.raises(eoscribe.UsageError, match="Did you mean truncated"):
        write_faulty(sample(layout_of(CfosatNrt)), tmp_path, "truncate")


def test_an_existing_file_outlives_a_refusal_and_a_failure(tmp_path, monkeypatch):
    product = sample(layout_of(CfosatNrt))
    path = eoscribe.write(product, tmp_path)
    with pytest.raises(eoscribe.OutputExistsError):
        write_faulty(product, tmp_path, "truncated")

    def fail(self, contents, layout, path, options):
        path.write_bytes(b"half")
        raise OSError("no room")

    monkeypatch.setattr(NetCDF, "save", fail)
    with pytest.raises(eoscribe.WriteError):
        write_faulty(product, tmp_path, "truncated", overwrite=True)
    assert list(tmp_path.iterdir()) == [path] and eoscribe.validate(path).ok
