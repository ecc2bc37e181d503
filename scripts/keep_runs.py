"""Keep this version's journals and saved datasets, for the tests of every later one: `python -m scripts.keep_runs`.

They go to `tests/compatibility/journals/<version>.zip` and `tests/compatibility/datasets/<version>.zip`.
Only the public API is used.
"""

import contextlib
import json
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path

import netCDF4

import eoscribe
from eoscribe import products

STORED = Path(__file__).parents[1] / "tests" / "compatibility"
JOURNAL = "eoscribe-journal.jsonl"

# Each step names eoscribe's functions and classes in another way, and those names enter its fingerprint.
STEPS = """
from functools import partial

import eoscribe
from eoscribe import ProductError, concat, convert, cut, diff, read, validate
from eoscribe.declare import first_time
from eoscribe.products import AscatNetcdf, AscatQuality

is_land = AscatQuality.SOME_PORTION_OF_WVC_IS_OVER_LAND.is_set
first_row = partial(cut, rows=slice(0, 1))


def trim(product):
    return cut(product, slice(0, 1))


def qualified(product):
    return eoscribe.cut(product, slice(0, 1))


def many_names(product):
    if not validate(product).ok or diff(product, product) or not (read and first_time(product)):
        raise ProductError("AscatNetcdf", "used", [])
    product.ice_prob[is_land(product.wvc_quality_flag)] = 0
    return convert(concat([product]), AscatNetcdf)
"""


@contextlib.contextmanager
def kept(kind: str) -> Iterator[None]:
    """Work in an empty folder, and keep what is left in it."""
    target = STORED / kind / f"{eoscribe.__version__}.zip"
    target.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        yield
        with zipfile.ZipFile(target, "x", zipfile.ZIP_LZMA) as archive:  # "x": a release's samples never change
            for path in sorted(path for path in Path().rglob("*") if path.is_file() and path.suffix != ".pyc"):
                archive.write(path)


def keep_journals() -> None:
    Path("kept_steps.py").write_text(STEPS, encoding="utf-8")
    Path("python.txt").write_text("{}.{}".format(*sys.version_info), encoding="utf-8")
    source = eoscribe.write(eoscribe.synthesize(products.AscatNetcdf, rows=2), "in")
    for step in ("trim", "qualified", "many_names", "first_row"):
        assert eoscribe.reprocess(source, f"kept_steps:{step}", f"out/{step}").ok
        journal = Path("out", step, JOURNAL)
        version, line = journal.read_text(encoding="utf-8").splitlines()
        record = json.loads(line) | {"input": source.as_posix(), "stamp": None}
        journal.write_text(f"{version}\n{json.dumps(record)}\n", encoding="utf-8")


def keep_datasets() -> None:
    for name in products.__all__:
        cls = getattr(products, name)
        if issubclass(cls, eoscribe.Product):
            keep_dataset(eoscribe.write(eoscribe.synthesize(cls, rows=2), f"{name}/product"))
    odd = eoscribe.write(eoscribe.synthesize(products.AscatNetcdf, rows=2), "with-extras/product")
    with netCDF4.Dataset(odd, "a") as file:
        file["bs_distance"][0, 0] = 70  # out of range
        file["wind_speed"].note = "checked"
        file.campaign = "winter"
        file.createVariable("gain", "f4", ("NUMROWS",))[:] = [1.5, 2.5]
    keep_dataset(odd)


def keep_dataset(path: Path) -> None:
    eoscribe.to_xarray(eoscribe.read(path)).to_netcdf(Path(path.parts[0], "dataset.nc"))


def main() -> None:
    warnings.simplefilter("ignore")
    with kept("journals"):
        keep_journals()
    with kept("datasets"):
        keep_datasets()


if __name__ == "__main__":
    main()
