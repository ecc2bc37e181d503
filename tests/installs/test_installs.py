"""Installs into clean environments outside the checkout. `make test-installs` runs these; they need the network."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# Old libraries use what their own, newer dependencies have since deprecated.
OLD_WARNINGS = ("-W", "ignore::DeprecationWarning")
ZARR_WARNINGS = ("-W", "ignore:The codec `vlen-", "-W", "ignore:The dtype `")  # that its format has no text yet
FOR_THE_LOWEST_XARRAY = ("zarr<3.1", "pandas<3")  # with later ones it cannot save Zarr, or text
CONDA_PACKAGES = """
    python=3.14 pip attrs cftime h5py netcdf4 numpy python-isal rich typer
    distributed fsspec eccodes cffi findlibs xarray hypothesis pytest pytest-xdist
"""
CLEAN = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def call(*command, cwd):
    return subprocess.run(command, cwd=cwd, env=CLEAN, capture_output=True, text=True)


def succeed(*command, cwd):
    result = call(*command, cwd=cwd)
    assert result.returncode == 0, result.stdout[-6000:] + result.stderr[-3000:]
    return result.stdout


def environment(folder, *requirements):
    succeed(sys.executable, "-m", "venv", "env", cwd=folder)
    succeed(folder / "env/bin/pip", "install", *requirements, cwd=folder)
    return folder / "env/bin"


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """`build` makes the sdist, and then the wheel from it."""
    folder = tmp_path_factory.mktemp("build")
    succeed(environment(folder, "build") / "python", "-m", "build", "--outdir", "dist", ROOT, cwd=folder)
    return next(folder.glob("dist/*.whl"))


@pytest.mark.parametrize("extras", ["", "[all]"])
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_install(tmp_path, wheel, origin, extras):
    url = wheel.as_uri() if origin == "wheel" else f"git+file://localhost{ROOT}"
    tools = environment(tmp_path, f"eoscribe{extras} @ {url}")
    eoscribe = tools / "eoscribe"
    synth = call(eoscribe, "synth", "all", "--rows", "5", "-o", "out", cwd=tmp_path)
    paths = synth.stdout.splitlines()
    succeed(eoscribe, "validate", *paths, cwd=tmp_path)
    assert (
        succeed(eoscribe, "template", "cfosat-nrt", cwd=tmp_path)
        == (ROOT / "templates/cfosat-nrt/header.toml").read_text()
    )
    assert list(tmp_path.glob("env/lib/*/site-packages/eoscribe/py.typed"))
    plot = call(eoscribe, "plot", paths[0], "-o", "look.png", cwd=tmp_path)
    if extras:
        assert (synth.returncode, len(paths), plot.returncode) == (0, 15, 0)
        return
    assert (len(paths), "eoscribe[bufr]" in synth.stderr, "eoscribe[plot]" in plot.stderr) == (14, True, True)
    installed = {
        package["name"] for package in json.loads(succeed(tools / "pip", "list", "--format=json", cwd=tmp_path))
    }
    assert len(installed - {"pip", "setuptools"}) < 20, sorted(installed)


def test_the_lowest_declared_versions_pass_the_tests(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [line for name, lines in project["optional-dependencies"].items() if name != "dev" for line in lines]
    pins = [
        re.sub(r">=([\d.]+)(,<[\d.]+)?", r"==\1", line, count=1)
        for line in project["dependencies"] + extras
        if ">=" in line
    ]
    tools = environment(tmp_path, *pins, *FOR_THE_LOWEST_XARRAY, f"{ROOT}[dev]")
    succeed(tools / "pytest", "-q", "-n", "auto", "-p", "no:cacheprovider", *OLD_WARNINGS, *ZARR_WARNINGS, cwd=ROOT)


@pytest.mark.skipif(not shutil.which("micromamba"), reason="micromamba is not on the PATH")
def test_the_c_libraries_of_conda_forge_on_python_3_14(tmp_path):
    """There h5py and netCDF4 share one HDF5 library, whereas each of their wheels brings its own."""
    create = ["micromamba", "create", "--yes", "--prefix", tmp_path / "env", "--override-channels"]
    succeed(*create, "--channel", "conda-forge", *CONDA_PACKAGES.split(), cwd=tmp_path)
    linking = f"LD_RUN_PATH={tmp_path / 'env/lib'}"  # for the test that compiles a C program
    python = ["micromamba", "run", "--prefix", tmp_path / "env", "env", linking, "python"]
    succeed(*python, "-m", "pip", "install", "pybufrkit", "bitstring<5", cwd=tmp_path)
    # The `eccodes` of PyPI is only the binding, in pure Python, to the library of the same name from conda-forge.
    succeed(*python, "-m", "pip", "install", "--no-deps", ROOT, "eccodes", cwd=tmp_path)
    folders = ["tests/parallel", "tests/formats", "tests/io"]
    folders += ["--ignore", "tests/formats/test_acdd.py"]  # it needs the IOOS checker, and tests no C library
    succeed(*python, "-m", "pytest", "-q", "-n", "auto", "-p", "no:cacheprovider", *folders, cwd=ROOT)
