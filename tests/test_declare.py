"""Products that users declare."""

import json
import os
import subprocess
import sys

import netCDF4
import numpy as np
import pytest

import eoscribe
from eoscribe.declare import (
    Dimension,
    Epoch,
    FileName,
    Floats,
    Header,
    NetCDF,
    Product,
    Real,
    Text,
    TimeText,
    Whole,
    declared,
    item,
    product,
    rule,
    variable,
)
from tests.support import ROOT, refusal

N = Dimension("n")


@pytest.mark.slow
def test_an_installed_package_adds_a_product(tmp_path):
    site = tmp_path / "site"
    install = ["pip", "install", "--no-deps", "--no-index", "--no-build-isolation", "--target", site]
    subprocess.run(
        [sys.executable, "-m", *install, ROOT / "examples" / "custom_product"], check=True, capture_output=True
    )

    def command_line(*arguments):
        path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))
        command = [sys.executable, "-m", "eoscribe", *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": path}, text=True)

    assert "Sea surface temperature along a track" in command_line("list")
    (tmp_path / "h.toml").write_text(command_line("template", "sst-track").replace('orbit = ""', "orbit = 42"))
    np.savez(tmp_path / "d.npz", time=["2024-03-01T12:00:00"], lat=[1], lon=[350], sst=[300.12], quality=[2])
    path = command_line("write", "sst-track", "--data", "d.npz", "--header", "h.toml", "-o", "a").strip()
    assert path == "a/sst_20240301T120000_00042.nc"
    with netCDF4.Dataset(tmp_path / path) as dataset:
        assert (dataset["sst"][0], dataset["lon"][0], dataset["quality"].flag_meanings) == (
            pytest.approx(300.12),
            -10,
            "cloud ice",
        )
    (report,) = json.loads(command_line("validate", path, "--json"))
    assert [finding["code"] for finding in report["findings"]] == ["warm-ice"]
    assert command_line("diff", path, command_line("convert", path, "-o", "b").strip()) == "no differences\n"


def declare(body, id="mine", **options):
    return product(id=id, container=NetCDF("NETCDF4"), filename=FileName("x.nc"), **options)(body)


def test_slips_in_a_declaration_are_caught_at_once():
    class Slips(Product):
        a: Floats = variable(Dimension("n", time="clock"), Real("f4"), "a")
        b: Floats = variable(Dimension("n", 3), Real("f4"), "b")
        c: float = 1

    with pytest.raises(TypeError, match=r"c is not a variable\(\); there is no field clock; n is declared twice"):
        declare(Slips)


@pytest.mark.parametrize(("id", "words"), [("cfosat-nrt", "already belongs to"), ("../x", "lower-case words")])
def test_an_id_that_cannot_be_had(id, words):
    class Mine(Product):
        a: Floats = variable((), Real("f4"), "a")

    with pytest.raises(TypeError, match=words):
        declare(Mine, id)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (lambda: variable(N, Real("i2", scale=0), "a"), "scale must be positive"),
        (lambda: variable(N, Real("i2", fill=-99999), "a"), "int16 cannot hold the fill"),
        (lambda: variable(N, Real("i2", fill=-999.9), "a"), "int16 cannot hold the fill"),
        (lambda: variable(N, Real("i2", scale=0.01), "a", scale_factor=0.1), "scale_factor belongs to the codec"),
        (lambda: variable(N, Real("i2", fill=-1), "a", _FillValue=-9), "_FillValue belongs to the codec"),
        (lambda: variable(N, Epoch("2000-01-01", Real("f8", units="seconds since 1970-01-01")), "a"), "from 2000"),
        (lambda: variable(N, Text(4), "a"), "text needs `characters=`"),
        (lambda: variable(N, Real("i2"), "a", _Unsigned="true"), "the unsigned one"),
        (lambda: variable(N, TimeText("%Y%m%d"), "a"), "text needs `characters=`"),
        (lambda: variable(N, TimeText("%Y%m%d", characters=N), "a"), "characters"),
        (lambda: variable(N, Epoch("2000-01-01", Real("f4", units="seconds since 2000-01-01")), "a"), "too coarse"),
        (lambda: variable(N, Epoch("2000-01-01", Real("f8")), "a"), 'needs units="seconds since 2000-01-01"'),
        (lambda: rule("cold", "a", "fatal"), "Severity.ERROR or Severity.WARNING"),
        (lambda: product(id="mine", container=NetCDF("NETCDF4"), filename="x.nc"), "such as FileName"),
        (lambda: variable("n", Real("f4"), "a"), "Dimension objects"),
        (lambda: FileName("{statoin}.nc"), "no part statoin"),
        (lambda: NetCDF("NETCDF3"), "one of NETCDF3_CLASSIC"),
    ],
)
def test_a_declaration_that_contradicts_itself(line, words):
    with pytest.raises(TypeError, match=words):
        declare(type("Mine", (Product,), {"__annotations__": {"a": Floats}, "a": line()}))


def test_a_header_line_that_would_reach_no_file_is_caught():
    class Mine(Header):
        site: str = "Brest"
        conventions = "CF-1.8"

    with pytest.raises(TypeError, match=r"site is not an item\(\); conventions is not a constant\(\)"):
        declared(Mine)


def test_a_forgotten_decorator_is_named():
    class Mine(Header):
        station: int = item(Whole("i4"), "Which")

    with pytest.raises(TypeError, match="needs the decorator"):
        Mine(station=5)


def test_a_severity_may_be_given_as_text(tmp_path):
    class Cold(Product):
        a: Floats = variable(N, Real("f4"), "a")

        @rule("cold", "a", "error")
        def _too_cold(self):
            return self.a < 0

    cold = declare(Cold, "test-cold")(a=[-1])
    assert not eoscribe.validate(cold).ok
    assert refusal(cold, tmp_path)["a"].code == "cold"


def test_the_name_decides_between_products_that_look_alike(tmp_path):
    def twin(name):
        fields = {f"twin_{n}": variable(N, Real("f4"), "a") for n in range(5)}
        body = type(name, (Product,), {"__annotations__": dict.fromkeys(fields, Floats), **fields})
        return product(id=f"test-{name}", container=NetCDF("NETCDF4"), filename=FileName(f"{name}.nc"))(body)

    for cls in [twin("castor"), twin("pollux")]:
        assert type(eoscribe.read(eoscribe.write(cls(**{f"twin_{n}": [1] for n in range(5)}), tmp_path))) is cls
