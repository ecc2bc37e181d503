"""`inputs=` and `from_header`."""

from pathlib import Path

import h5py
import netCDF4
import pytest

import eoscribe
from eoscribe import declare as d
from eoscribe.products import AscatBufr, AscatHeader, CfosatHeader, CprFlightHeader, CprL1b
from tests.samples import ascat, l2a, nrt
from tests.support import every_product, said

INPUTS = [
    Path("/data/l1/a.nc"),
    "https://me:secret@example.org/b.nc?token=secret",
    "s3://bucket/c\n\x1b.nc?Signature=x/secret",
]
NAMES = ["a.nc", "b.nc", r"c\n\x1b.nc"]


def attribute(path, name):
    with netCDF4.Dataset(path) as dataset:
        return dataset.getncattr(name)


def test_the_names_go_into_the_item_for_inputs_or_the_history(tmp_path):
    winds = nrt()
    for _ in range(2):
        assert attribute(eoscribe.write(winds, tmp_path, inputs=INPUTS, overwrite=True), "input_files") == ",".join(
            NAMES
        )
    assert winds.header.input_files == "N/A"
    path = eoscribe.write(ascat(), tmp_path, inputs=iter(INPUTS))
    with eoscribe.Writer(tmp_path / "next", inputs=path) as writer:
        writer.append(eoscribe.read(path))
    lines = [f"eoscribe: made from {names}" for names in (", ".join(NAMES), path.name)]
    assert attribute(writer.path, "history").splitlines() == lines


@every_product
def test_every_product_records_them_or_says_that_it_cannot(tmp_path, layout):
    product = eoscribe.synthesize(layout.cls, rows=12)
    path, findings = said(eoscribe.write, product, tmp_path, inputs=INPUTS, compress=False)
    assert b"secret" not in path.read_bytes()
    assert [finding.code for finding in findings] == ([] if b"b.nc" in path.read_bytes() else ["inputs-not-recorded"])
    assert eoscribe.validate(path).ok


def test_names_that_do_not_fit_are_never_cut_short(tmp_path):
    radar, item = (
        eoscribe.synthesize(CprL1b, rows=12),
        "HeaderData/VariableProductHeader/SpecificProductHeader/inputFileName",
    )
    with h5py.File(eoscribe.write(radar, tmp_path, inputs=["a.h5", "b.h5"])) as file:
        assert file[item][()] == b"a.h5,b.h5"
    with pytest.raises(eoscribe.ProductError, match="inputs-not-recorded"):
        eoscribe.write(radar, tmp_path / "long", inputs=[f"{number:0100}.h5" for number in range(30)], strict=True)


@pytest.mark.parametrize("inputs", [[3], "", nrt()])
def test_an_input_is_a_path(tmp_path, inputs):
    with pytest.raises(eoscribe.UsageError):
        eoscribe.write(nrt(), tmp_path, inputs=inputs)


def test_from_header_takes_the_fields_and_nothing_that_a_writer_worked_out(tmp_path):
    views = eoscribe.read(eoscribe.write(l2a(), tmp_path))
    header = CfosatHeader.from_header(views.header, ground_station="KUX")
    assert (header.start_orbit_number, header.ground_station, views.header.ground_station) == (15258, "KUX", "IVK")
    assert (header.date_created, header.title, header.processing_level) == (None, None, None)
    views.header.date_created = "2023-05-05"
    assert CfosatHeader.from_header(views.header).date_created == views.header.date_created


def test_from_header_leaves_what_describes_the_old_product(tmp_path):
    views = l2a()
    names = "title", "summary", "processing_level", "input_files", "history"
    for name in (*names, "institution"):
        setattr(views.header, name, "of the views")
    views.header.stop_orbit_number = 15259
    header = CfosatHeader.from_header(eoscribe.read(eoscribe.write(views, tmp_path)).header)
    with (
        netCDF4.Dataset(eoscribe.write(nrt(header=header), tmp_path / "winds")) as file,
        netCDF4.Dataset(eoscribe.write(nrt(), tmp_path / "plain")) as plain,
    ):
        assert [file.getncattr(name) for name in names] == [plain.getncattr(name) for name in names]
        assert (file.institution, file.stop_orbit_number) == ("of the views", 15259)
    assert CfosatHeader.from_header(views.header, history=views.header.history).history == "of the views"


def test_from_header_of_another_product():
    granule = eoscribe.synthesize(AscatBufr, rows=3).header
    header = AscatHeader.from_header(granule, orbit_number=7)
    assert (header.satellite, header.orbit_number) == (granule.satellite, 7)
    radar = eoscribe.synthesize(CprL1b, rows=12).header
    flight = CprFlightHeader.from_header(radar)
    assert (flight.main.orbit_number, flight.specific) == (radar.main.orbit_number, radar.specific)
    assert flight.specific is not radar.specific
    with pytest.raises(TypeError, match="start_orbit_number"):
        CfosatHeader.from_header(granule)
    with pytest.raises(eoscribe.UsageError, match="expected a header"):
        CfosatHeader.from_header(nrt())


def test_from_header_passes_over_a_field_of_another_kind():
    @d.declared
    class Other(d.Header):
        orbit_number: str = d.item(d.Text(), "text, not a number", default="none")
        rev_orbit_period: float = d.item(d.Real("f8", units="min"), "another unit", default=0.0)
        satellite: str = d.item(d.Choice(("ERS-1", "ERS-2")), "other words", default="ERS-1")
        orbit_inclination: float = d.item(d.Real("f8", units="degree"), "the same", default=0.0)
        service_type: str = d.item(d.Text(), "a word is text", default="")

    assert Other.from_header(ascat().header) == Other(orbit_inclination=98.7, service_type="eps")
