"""The templates and reference pages are those that the declarations give."""

import shutil
import subprocess

import netCDF4
import pytest

from eoscribe.common import product_index
from scripts import generate
from scripts.product_index import index_text
from tests.support import BUILT_IN, ROOT, every_product


def stale(files):
    return [path for path, text in files.items() if not path.exists() or path.read_text(encoding="utf-8") != text]


@every_product
def test_product_files_are_current(layout):
    assert stale(generate.product_files(layout)) == [], "run `make generate`"


def test_the_index_of_products_is_current():
    assert stale({product_index.PATH: index_text()}) == [], "run `make generate`"


def test_common_files_are_current():
    assert stale(generate.common_files()) == [], "run `make generate`"
    assert sorted(path.name for path in (ROOT / "templates").iterdir()) == [layout.id for layout in BUILT_IN]


@pytest.mark.skipif(not shutil.which("ncgen"), reason="ncgen is not installed")
@pytest.mark.parametrize("cdl", sorted(ROOT.glob("templates/*/layout.cdl")), ids=lambda path: path.parent.name)
def test_ncgen_accepts_the_layout(tmp_path, cdl):
    subprocess.run(["ncgen", "-k", "nc4", "-o", tmp_path / "x.nc", cdl], check=True)
    layout = next(layout for layout in BUILT_IN if layout.id == cdl.parent.name)
    with netCDF4.Dataset(tmp_path / "x.nc") as dataset:
        assert list(dataset.variables) == [variable.name for variable in layout.variables]
