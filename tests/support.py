"""Helpers that tests share."""

import contextlib
import re
import subprocess
import sys
import textwrap
import warnings
from pathlib import Path

import netCDF4
import pytest
from typer.testing import CliRunner

import eoscribe
from eoscribe import catalog
from eoscribe.cli import app
from eoscribe.common.findings import CODES
from eoscribe.common.reporting import redirect_warnings
from eoscribe.schema.product import layout_of

ROOT = Path(__file__).parents[1]
REAL = ROOT.parent / "shared" / "real"
REAL_ASCAT = REAL / "ascat_20210705_000600_metopc_13795_eps_o_250_3203_ovw.l2.nc"
REAL_CFOSAT = REAL / "CFO_EXPR_SCA_C_L2B_OR_20210801T030812_15259_250_33_owv.nc"
SPECS = ROOT.parent / "shared" / "specs"

needs_real = pytest.mark.skipif(not REAL.is_dir(), reason="the real mission files are not beside the checkout")
needs_specs = pytest.mark.skipif(not SPECS.is_dir(), reason="the specifications are not beside the checkout")

BUILT_IN = [layout for layout in catalog.layouts() if catalog.is_built_in(layout)]
every_product = pytest.mark.parametrize("layout", BUILT_IN, ids=lambda layout: layout.id)


def run(*arguments):
    """Run the command line in this process. The result has `exit_code`, `stdout` and `stderr`."""
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def python(code, *arguments, **options):
    """Run Python code in a process of its own."""
    command = [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **{"cwd": ROOT} | options)


@contextlib.contextmanager
def editing(path):
    """Open a NetCDF file to change its stored numbers and attributes."""
    with netCDF4.Dataset(path, "a") as dataset:
        dataset.set_auto_maskandscale(False)
        yield dataset


def stored(path, name):
    """Return a variable's stored numbers, as netCDF4 reads them."""
    with netCDF4.Dataset(path) as dataset:
        dataset.set_auto_maskandscale(False)
        return dataset[name][...]


def found(target):
    """Validate, and return the findings as a set of (code, location)."""
    return {(finding.code, finding.location) for finding in eoscribe.validate(target).findings}


def form_faults(target):
    """Return the findings about a file's form alone, for a sample whose numbers are not meant to be physical."""
    return {(code, location) for code, location in found(target) if code in CODES and code != "implausible"}


def has_only_tested_rules(cls, tested):
    """Whether each rule of a product is among the `tested` codes, or in its mission's part of the table of breaks."""
    from tests.checks.breaks import BREAKS

    layout = layout_of(cls)
    mission, codes = layout.id.split("-")[0], {rule.code for rule in layout.rules}
    in_table = {row[2] for product, rows in BREAKS.items() if product.startswith(mission) for row in rows}
    return set(tested) <= codes <= {*tested, *in_table}


def refusal(product, directory, **options):
    """Return the findings with which `write` refuses a product, by location. It must leave no file."""
    with pytest.raises(eoscribe.ProductError) as raised:
        eoscribe.write(product, directory, **options)
    assert not [path for path in Path(directory).rglob("*") if path.is_file()]
    return {finding.location: finding for finding in raised.value.findings}


@contextlib.contextmanager
def quietly():
    """Let eoscribe's own warnings pass, in a test that is about something else."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", eoscribe.EoscribeWarning)
        yield


def said(action, *arguments, **options):
    """Return what a call gives, and the findings that it warns of."""
    findings = []
    with redirect_warnings(findings.append):
        return action(*arguments, **options), findings


def assert_cf(path, version, excused):
    """Run the IOOS checker. `excused` maps a regular expression to why the specification demands what it matches."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the checker's own deprecations
        from compliance_checker.suite import CheckSuite

        suite = CheckSuite()
        suite.load_all_available_checkers()
        with contextlib.closing(suite.load_dataset(str(path))) as dataset:
            results, crashes = suite.run_all(dataset, [f"cf:{version}"], skip_checks=[])[f"cf:{version}"]
    messages = [f"{name} crashed: {crash[0]!r}" for name, crash in crashes.items()]
    while results:
        result = results.pop()
        results += result.children
        if result.value[0] != result.value[1]:
            messages += result.msgs
    assert [text for text in messages if not any(re.search(pattern, text) for pattern in excused)] == []
    assert [pattern for pattern in excused if not any(re.search(pattern, text) for text in messages)] == []
