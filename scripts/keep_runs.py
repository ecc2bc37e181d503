"""Keep this version's journals, datasets and declarations, for the tests of every later one.

    python -m scripts.keep_runs [KIND...]

Each kind goes to `tests/compatibility/<kind>/<version>.zip`. Only the public API is used.
"""

import contextlib
import hashlib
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
from eoscribe.synthetic import synthesize_series
from scripts.kept_declarations import keep_declarations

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

# Each step holds a product, a header or a declared class, so that all its fields enter the fingerprint.
HOLDING_STEPS = """
import warnings
from functools import partial
from pathlib import Path

import eoscribe
from eoscribe import declare as d
from eoscribe.products import AscatHeader, AscatNetcdf

TRACK = d.Dimension("time", time="time")
SECONDS = d.Epoch("2000-01-01", d.Real("f8", units="seconds since 2000-01-01"))
NAME = d.FileName("buoys_{day}.nc", day=d.time_part("%Y%m%d", d.first_time))


@d.declared
class BuoyHeader(d.Header):
    conventions = d.constant("CF-1.8", name="Conventions")
    station: str = d.item(d.Text(), "Where it lies", default="K13")


@d.product(id="buoys", container=d.NetCDF("NETCDF4"), filename=NAME)
class Buoys(d.Product):
    header: BuoyHeader
    time: d.Times = d.variable(TRACK, SECONDS, "time")
    speed: d.Floats = d.variable(TRACK, d.Real("i2", scale=0.01, fill=-1, units="m s-1"), "wind", default=d.MISSING)


def to_buoys(product):
    return Buoys(header=BuoyHeader(), time=product.time[:, 0], speed=product.wind_speed[:, 0])


def held(folder):
    with warnings.catch_warnings(action="ignore"):
        return eoscribe.read(next(Path(folder).iterdir()))


def beside(product, reference):
    return product


def closure_over(reference):
    return lambda product: beside(product, reference)


winds = held("in")
arrays = {name: getattr(winds, name) for name in ("time", "lat", "lon", "wind_speed", "wind_dir")}

with_extras = partial(beside, reference=held("with-extras"))
with_default_texts = closure_over(held("nrt"))
header = partial(beside, reference=held("nrt").header)
binary = partial(beside, reference=held("l15"))
part = partial(beside, reference=eoscribe.cut(winds, slice(0, 1)))
built = partial(beside, reference=AscatNetcdf(header=AscatHeader(satellite="Metop-B", orbit_number=1), **arrays))
"""

STEP_WITH_ARGUMENTS = """
def correct(product, bias, gain):
    product.model_speed = product.model_speed * float(gain.read_text()) + bias
    return product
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
    keep_runs_of(STEPS, ["trim", "qualified", "many_names", "first_row"])


def keep_held_products() -> None:
    eoscribe.write(eoscribe.synthesize(products.CfosatNrt, rows=2), "nrt")
    eoscribe.write(eoscribe.synthesize(products.AspsL15, rows=2), "l15")
    file_with_extras("with-extras")
    steps = ["with_extras", "with_default_texts", "header", "binary", "part", "built", "to_buoys"]
    keep_runs_of(HOLDING_STEPS, steps)


def keep_runs_of(module: str, steps: list[str], **options: object) -> None:
    sys.modules.pop("kept_steps", None)
    Path("kept_steps.py").write_text(module, encoding="utf-8")
    Path("python.txt").write_text("{}.{}".format(*sys.version_info), encoding="utf-8")
    source = eoscribe.write(eoscribe.synthesize(products.AscatNetcdf, rows=2), "in")
    for step in steps:
        assert eoscribe.reprocess(source, f"kept_steps:{step}", f"out/{step}", **options).ok
        journal = Path("out", step, JOURNAL)
        version, line = journal.read_text(encoding="utf-8").splitlines()
        record = json.loads(line) | {"input": source.as_posix(), "stamp": None}
        relative = json.dumps(record).replace(f"{Path.cwd()}/", "")
        journal.write_text(f"{version}\n{relative}\n", encoding="utf-8")


def keep_joined_runs() -> None:
    """The journal's paths become relative, since a test resumes it in another folder."""
    for granule in synthesize_series(products.AscatBufr, 2, rows=2):
        eoscribe.write(granule, "in")
    assert eoscribe.reprocess("in", None, "out", to=products.AscatNetcdf, join=True).ok
    journal = Path("out", JOURNAL)
    text = journal.read_text(encoding="utf-8")
    _, *surveys, orbit = map(json.loads, text.splitlines())
    assert orbit["stamp"] == group_stamp(surveys)
    journal.write_text(text.replace(f"{Path.cwd()}/", ""), encoding="utf-8")


def group_stamp(surveys: list[dict]) -> list:
    """Return the stamp that a release gives the group of some journal lines. It depends on where the inputs lie."""
    members = [(survey["input"], tuple(survey["stamp"])) for survey in surveys]
    return [len(members), hashlib.sha256(ascii(members).encode()).hexdigest()[:32]]


def keep_runs_with_arguments() -> None:
    Path("gain.txt").write_text("1.5", encoding="utf-8")
    options = {"params": {"bias": 0.25}, "aux": {"gain": "gain.txt"}, "strict": True, "allow": ["no-data"]}
    Path("options.json").write_text(json.dumps(options), encoding="utf-8")
    keep_runs_of(STEP_WITH_ARGUMENTS, ["correct"], **options)


def keep_datasets() -> None:
    for name in products.__all__:
        cls = getattr(products, name)
        if issubclass(cls, eoscribe.Product):
            keep_dataset(eoscribe.write(eoscribe.synthesize(cls, rows=2), f"{name}/product"))
    keep_dataset(file_with_extras("with-extras/product"))


def file_with_extras(folder: str) -> Path:
    odd = eoscribe.write(eoscribe.synthesize(products.AscatNetcdf, rows=2), folder)
    with netCDF4.Dataset(odd, "a") as file:
        file["bs_distance"][0, 0] = 70  # out of range
        file["wind_speed"].note = "checked"
        file.campaign = "winter"
        file.createVariable("gain", "f4", ("NUMROWS",))[:] = [1.5, 2.5]
    return odd


def keep_dataset(path: Path) -> None:
    eoscribe.to_xarray(eoscribe.read(path)).to_netcdf(Path(path.parts[0], "dataset.nc"))


KINDS = {
    "journals": keep_journals,
    "held_products": keep_held_products,
    "joined_runs": keep_joined_runs,
    "runs_with_arguments": keep_runs_with_arguments,
    "datasets": keep_datasets,
    "declarations": keep_declarations,
}


def main(kinds: list[str]) -> None:
    warnings.simplefilter("ignore")
    for kind in kinds or KINDS:
        with kept(kind):
            KINDS[kind]()


if __name__ == "__main__":
    main(sys.argv[1:])
