"""`eoscribe write`: a plain data file and a filled-in template."""

import json
import re
import tomllib

import netCDF4
import numpy as np
import pytest

import eoscribe
from eoscribe.interop.header_toml import plain_header_value, read_header
from eoscribe.products import CfosatNrt
from eoscribe.schema.product import layout_of
from tests.samples import cells, cfosat_header, nrt
from tests.support import every_product, run

NRT = layout_of(CfosatNrt)
HEADER = 'start_orbit_number = 15258\nground_station = "IVK"\n'
NAMES = ("row_time", "wvc_lat", "wvc_lon", "wind_speed_selection", "wind_dir_selection")


def write(folder, header=HEADER, data=None, product="cfosat-nrt", options=(), **arrays):
    (folder / "header.toml").write_text(header, encoding="utf-8")
    if data is None:
        np.savez(data := folder / "data.npz", **{name: getattr(nrt(), name) for name in NAMES} | arrays)
    return run("write", product, "--data", data, "--header", folder / "header.toml", "-o", folder / "out", *options)


@every_product
def test_every_product_from_its_filled_in_template(tmp_path, layout):
    product = eoscribe.synthesize(layout.cls, rows=4)
    values, lines, table = {e.key: plain_header_value(e.value(product)) for e in layout.header_fields}, [], ""
    for line in run("template", layout.id).stdout.splitlines():
        table = f"{line[1:-1]}." if line.startswith("[") else table
        key = re.match(r"(\w+) = ", line)
        lines.append(f"{key[0]}{json.dumps(values.pop(table + key[1]))}" if key else line)
    assert values == {}
    held = {variable.field: getattr(product, variable.field) for variable in layout.fields}
    np.savez(
        tmp_path / "data.npz",
        **{
            name: a.astype(float).filled(np.nan) if np.ma.isMaskedArray(a) else a
            for name, a in held.items()
            if a is not None
        },
    )
    result = write(tmp_path, "\n".join(lines), tmp_path / "data.npz", layout.id)
    assert result.exit_code == 0, result.stderr
    assert not eoscribe.diff(result.stdout.strip(), product)


def test_an_unfilled_template_names_what_is_required(tmp_path):
    template = run("template", "cfosat-nrt").stdout
    assert tomllib.loads(template)["institution"] == "CNES"
    result = write(tmp_path, template)
    assert result.exit_code == 2
    assert re.findall(r"(\w+): is required", result.stderr) == ["start_orbit_number", "ground_station"]


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_a_header_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    text = f'{HEADER}institution = "Météo – “SAF” €"\nsummary = """two\nlines"""\n'
    (tmp_path / "h").write_bytes(text.replace("\n", newline).encode(encoding))
    assert read_header(tmp_path / "h", NRT) == cfosat_header(institution="Météo – “SAF” €", summary="two\nlines")


@pytest.mark.parametrize(
    "date", ["2021-08-01T00:00:00", "2021-08-01T00:00:00Z", "2021-08-01 02:00:00+02:00", "2021-08-01"]
)
@pytest.mark.parametrize("quote", ["", '"', "'"])
def test_dates_quoted_or_bare(tmp_path, date, quote):
    (tmp_path / "h").write_text(f"{HEADER}date_created = {quote}{date}{quote}\ncomment = {quote}2021-08-01{quote}")
    assert read_header(tmp_path / "h", NRT) == cfosat_header(
        date_created=np.datetime64("2021-08-01"), comment="2021-08-01"
    )


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('instituton = "x"', "instituton: is not a key of this header. Did you mean institution?"),
        ('platform = "x"', "platform: is derived at each write"),
        ("product_version = 1.0", "product_version: must be text, not 1.0"),
        ('stop_orbit_number = "many"', "stop_orbit_number: must hold numbers"),
        ("stop_orbit_number = true", "stop_orbit_number: must be integer"),
        ("stop_orbit_number = [1, 2]", "stop_orbit_number: must be one value"),
        ('date_created = "01/02/2021"', 'date_created: holds "01/02/2021", which is not an ISO 8601 time'),
        ("date_created = 12:00:00", "date_created: holds 12:00:00, which is not a date and time"),
        ("comment = “curly”", "The line is: comment = “curly” Put text in straight double quotes"),
    ],
)
def test_a_bad_header_names_its_key(tmp_path, line, words):
    result = write(tmp_path, HEADER + line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_plain_netcdf_from_fortran_or_matlab(tmp_path, kind):
    expected = nrt(model_speed=cells(3.5, odd=np.nan), model_dir=cells(np.nan), num_ambigs=cells(2, odd=np.nan))
    with netCDF4.Dataset(tmp_path / "data.nc", "w", format=kind) as data:
        for name, size in {"y": 5, "x": 42, "numcells": 42}.items():
            data.createDimension(name, size)
        data.createVariable("x", "i4", "x")[:] = range(42)
        data.createVariable("row_time", "f8", "y").units = "days since 2021-08-01"
        data["row_time"][:] = (11411 + 4 * np.arange(5)) / 86400
        for name in NAMES[1:]:
            data.createVariable(name, "f4", ("numcells", "y"))[:] = getattr(expected, name).T
        data.createVariable("model_speed", "i2", ("y", "x"), fill_value=-9).setncatts(
            {"scale_factor": 0.5, "units": "m/s"}
        )
        data["model_speed"][:] = np.ma.masked_invalid(expected.model_speed).filled(-4.5)
        data.createVariable("model_dir", "f8", ("y", "x"))  # never written
        data.createVariable("num_ambigs", "i4", ("y", "x"))[:] = expected.num_ambigs
    assert not eoscribe.diff(write(tmp_path, data=tmp_path / "data.nc").stdout.strip(), expected)


@pytest.mark.parametrize(
    ("arrays", "status", "words"),
    [
        ({"model_sped": cells(1)}, 2, "Did you mean model_speed?"),
        ({"model_speed": cells(1).T}, 2, "It looks transposed"),
        ({"model_speed": cells(None, object)}, 2, "never unpickled"),
        ({"row_time": np.arange(5)}, 2, "datetime64, ISO 8601 text, or numbers with units like"),
        ({"model_speed": cells(400)}, 1, "model_speed: 210 values outside 0 to 50"),
    ],
)
def test_bad_data(tmp_path, arrays, status, words):
    result = write(tmp_path, **arrays)
    assert (result.exit_code, words in result.stderr, (tmp_path / "out").exists()) == (status, True, False)


@pytest.mark.parametrize("content", [b"PK\x03\x04 not a zip", b"1,2,3"])
def test_a_data_file_of_another_kind(tmp_path, content):
    (tmp_path / "data").write_bytes(content)
    result = write(tmp_path, data=tmp_path / "data")
    assert (result.exit_code, ".npz file" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("dtype", "calendar", "status", "words"),
    [("f8", "noleap", 2, 'calendar "noleap"'), ("f4", "standard", 0, "float32 is coarser")],
)
def test_times_that_would_come_out_wrong(tmp_path, dtype, calendar, status, words):
    with netCDF4.Dataset(tmp_path / "data.nc", "w") as data:
        data.createDimension("y", 5), data.createDimension("x", 42)
        data.createVariable("row_time", dtype, "y").setncatts(
            {"units": "seconds since 1990-01-01", "calendar": calendar}
        )
        data["row_time"][:] = 1e9 + 4 * np.arange(5)
        for name in NAMES[1:]:
            data.createVariable(name, "f8", ("y", "x"))[:] = 1
    result = write(tmp_path, data=tmp_path / "data.nc")
    assert (result.exit_code, words in result.stderr) == (status, True)


@pytest.mark.parametrize("raw", ["Météo".encode() + b'" # \xe9', "Météo".encode("gbk") + b'"'])
def test_text_that_is_garbled_as_windows_1252_gets_a_warning(tmp_path, raw):
    (tmp_path / "h").write_bytes(HEADER.encode() + b'institution = "' + raw)
    with pytest.warns(eoscribe.EoscribeWarning, match="is not UTF-8"):
        read_header(tmp_path / "h", NRT)


def test_advice_is_in_the_commands_own_terms(tmp_path):
    assert "Pass --out-of-range fill to" in write(tmp_path, wind_speed_selection=cells(7.5, odd=400)).stderr
    result = write(tmp_path, '[specific]\nframe_id = "F"', product="earthcare-cpr-l1b")
    assert "specific.frame_id: is not a key of this header. Did you mean main.frame_id?" in result.stderr
