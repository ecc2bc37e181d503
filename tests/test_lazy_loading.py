"""A process imports only the command and the missions that it uses, and gets the same answers."""

import os
import zipfile

import netCDF4
import pytest

import eoscribe
from eoscribe.cli.commands import COMMANDS, load_command
from eoscribe.common.entry_points import entry_points_in
from eoscribe.common.product_index import product_index
from eoscribe.files.opening import open_source
from eoscribe.io.candidates import could_be
from eoscribe.products import CfosatNrt
from tests.support import BUILT_IN, every_product, python

SHOW_MISSIONS = """
import sys
print(*[m for m in ("ascat", "cfosat", "earthcare", "ers", "scoop") if f"eoscribe.products.{m}" in sys.modules])
"""


def printed(code, *arguments, **options):
    result = python(code, *arguments, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout.splitlines()


def after_command(code, *arguments, **options):
    """Return the last line that some code prints after a command has succeeded."""
    command = "from eoscribe.cli import main\ntry: main()\nexcept SystemExit as stop: assert not stop.code\n"
    return printed(command + code, *arguments, **options)[-1]


def ruled_out_and_recognised(path):
    products = product_index().products
    with open_source(path) as source:
        ruled_out = {id for id, product in products.items() if not could_be(source, product)}
        return ruled_out, {layout.id for layout in BUILT_IN if layout.container.recognise(source, layout)}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_summary_is_the_first_sentence_of_its_command(name):
    assert load_command(name).get_short_help_str(1000) == COMMANDS[name].summary


@pytest.mark.parametrize("option", ["--help", "--version"])
def test_help_needs_no_numpy(option):
    assert after_command("import sys; print('numpy' in sys.modules)", option) == "False"


@pytest.mark.slow
def test_a_command_imports_one_mission_and_leaves_the_process_as_it_was():
    assert after_command(SHOW_MISSIONS, "template", "cfosat-nrt") == "cfosat"
    environment = {name: value for name, value in os.environ.items() if name != "OPENBLAS_NUM_THREADS"}
    code = "import gc, os; print(gc.isenabled(), os.getenv('OPENBLAS_NUM_THREADS'), gc.get_freeze_count() > 0)"
    assert after_command(code, "template", "cfosat-nrt", env=environment) == "True None True"
    assert after_command(code, "reprocess", "--help", env=environment) == "True None False"


@pytest.mark.slow
def test_declare_loads_a_rare_format_when_it_is_asked_for():
    code = """
        import sys
        from eoscribe import declare

        print("eoscribe.formats.hdf5.container" in sys.modules, set(declare.__all__) <= set(dir(declare)))
        print(declare.HDF5.__module__)
    """
    assert printed(code) == ["False True", "eoscribe.formats.hdf5.container"]


@pytest.mark.slow
@every_product
def test_detection_imports_only_the_files_mission(layout, tmp_path):
    path = eoscribe.write(eoscribe.synthesize(layout.cls, rows=None if "uwi" in layout.id else 60), tmp_path)
    code = "import sys, eoscribe; print(type(eoscribe.read(sys.argv[1])).__name__)" + SHOW_MISSIONS
    assert printed(code, path) == [layout.cls.__name__, product_index().products[layout.id].mission]
    ruled_out, recognised = ruled_out_and_recognised(path)
    assert not ruled_out & recognised


@pytest.mark.parametrize("with_header", [False, True])
def test_a_file_with_some_of_the_names_is_ruled_out_only_if_it_is_not_recognised(tmp_path, with_header):
    layout = CfosatNrt.__layout__
    answers = set()
    for count in range(len(layout.variables)):
        with netCDF4.Dataset(tmp_path / "part.nc", "w", format="NETCDF3_CLASSIC") as file:
            file.setncatts({entry.name.upper(): "x" for entry in layout.global_entries if with_header})
            for variable in layout.variables[:count]:
                file.createVariable(variable.name.upper(), "f4")
        ruled_out, recognised = ruled_out_and_recognised(tmp_path / "part.nc")
        assert not ruled_out & recognised
        answers.add((layout.id in ruled_out, layout.id in recognised))
    assert answers >= {(True, False), (False, True)}


@pytest.mark.slow
def test_a_built_in_id_is_taken_before_its_mission_is_imported():
    code = """
        from eoscribe.declare import FileName, Header, NetCDF, Product, product

        @product(id="scoop-wtc", container=NetCDF("NETCDF4"), filename=FileName("a.nc"))
        class Mine(Product):
            header: Header
    """
    assert "scoop-wtc already belongs to eoscribe.products.scoop.wtc.ScoopWtc" in python(code).stderr


@pytest.mark.parametrize("is_zipped", [False, True])
def test_entry_points_are_found_in_a_directory_and_in_a_zip_file(tmp_path, monkeypatch, is_zipped):
    assert not entry_points_in("some.products")
    with zipfile.ZipFile(tmp_path / "packages.zip", "w") as archive:
        archive.writestr("buoys-1.dist-info/METADATA", "Name: buoys\nVersion: 1\n")
        archive.writestr("buoys-1.dist-info/entry_points.txt", "[some.products]\nbuoys = buoys\n")
        archive.extractall(tmp_path / "packages")
    monkeypatch.syspath_prepend(tmp_path / ("packages.zip" if is_zipped else "packages"))
    assert [entry_point.value for entry_point in entry_points_in("some.products")] == ["buoys"]
