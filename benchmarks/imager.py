"""A declared imager granule against xarray, and how its cost grows with its lines.

python -m benchmarks.imager
"""

import multiprocessing
import resource
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np
import xarray

import eoscribe
from benchmarks.harness import interleaved, peak_memory
from eoscribe import catalog
from eoscribe.scaffold.declaring import declaration_from

LINES = 2030
PIXELS = 1354
BANDS = 20
AT_LEAST = {"read plain": 1.2, "read gzip": 1.7, "write plain": 1.3, "write gzip": 5}
MOST_GROWTH = 11
SECONDS = 5  # for each comparison, if its least number of turns takes less

Sides = dict[str, Callable[[], object]]
Row = tuple[str, bool]  # a line of a table, and whether it meets its target


def granule(path: Path, lines: int, *, gzip: bool) -> Path:
    """Write smooth bands with noise and gaps, their positions and flags, and a time for each line."""
    random = np.random.default_rng(0)
    line, pixel = np.mgrid[:lines, :PIXELS]
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("line", lines)
        file.createDimension("pixel", PIXELS)

        def add(name: str, numbers: np.ndarray, fill: int | None = None, **attributes: object) -> None:
            dimensions = ("line", "pixel")[: numbers.ndim]
            variable = file.createVariable(name, numbers.dtype, dimensions, zlib=gzip, fill_value=fill)
            variable.setncatts(attributes)
            variable.set_auto_maskandscale(False)
            variable[:] = numbers

        add("time", np.arange(lines) / 8, units="seconds since 2020-01-01")
        add("lat", (line / 110 + pixel / 900).astype("f4"), units="degrees_north")
        add("lon", (pixel / 60 - line / 700).astype("f4"), units="degrees_east")
        flags = random.integers(4, size=line.shape).astype("u1")
        add("quality", flags, flag_masks=np.array([1, 2], "u1"), flag_meanings="land cloud")
        for band in range(BANDS):
            scene = 9000 + 4000 * np.sin(line / 90 + band) * np.cos(pixel / 70) + random.normal(0, 20, line.shape)
            numbers = np.where(random.random(line.shape) < 0.02, -32768, scene).astype("i2")
            add(f"band_{band}", numbers, -32768, units="K", scale_factor=np.float32(0.01), add_offset=np.float32(150))
    return path


def declared(sample: Path, module: Path) -> type[eoscribe.Product]:
    id = module.stem
    module.write_text(declaration_from([sample], id)[0])
    catalog.load_file(module)
    return catalog.find(id).cls


def our_work(path: Path, cls: type[eoscribe.Product], scratch: Path) -> Sides:
    read = partial(eoscribe.read, path, cls)
    return {"read": read, "write": partial(eoscribe.write, read(), scratch, sync=False)}


def measured(sides: Sides, scratch: Path) -> tuple[dict[str, float], dict[str, int]]:
    def clean() -> None:
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir()

    times = interleaved(sides, clean, SECONDS)
    memory = {}
    for name, side in sides.items():
        clean()
        memory[name] = peak_memory(side)
    return times, memory


def _resident_bytes_of_read(path: Path, module: Path | None) -> int:
    if module:
        catalog.load_file(module)
    read = eoscribe.read if module else partial(xarray.load_dataset, engine="netcdf4")
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    read(path)
    grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return grown if sys.platform == "darwin" else 1024 * grown


def resident_bytes_of_read(path: Path, module: Path | None) -> int:
    """Return by how much a read raises a new process's peak. Without a declaration's `module`, xarray reads.

    Unlike `peak_memory`, this counts what C libraries hold, such as HDF5's cache of chunks.
    """
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_resident_bytes_of_read, path, module).result()


def rows_of(folder: Path, kind: str) -> Iterator[Row]:
    scratch = folder / "scratch"
    path = granule(folder / f"{kind}.nc", LINES, gzip=kind == "gzip")
    tenth = granule(folder / f"{kind}_tenth.nc", LINES // 10, gzip=kind == "gzip")
    module = folder / f"imager_{kind}.py"
    cls = declared(tenth, module)
    ours = our_work(path, cls, scratch)
    small = our_work(tenth, cls, scratch)
    load = partial(xarray.load_dataset, path, engine="netcdf4")
    theirs: Sides = {"read": load, "write": partial(load().to_netcdf, scratch / "peer.nc", engine="netcdf4")}
    for work in ours:
        times, memory = measured({"ours": ours[work], "xarray": theirs[work], "tenth": small[work]}, scratch)
        target = AT_LEAST[f"{work} {kind}"]
        speed = times["xarray"] / times["ours"]
        growth = [cost["ours"] / cost["tenth"] for cost in (times, memory)]
        is_light = True
        resident = ""
        if work == "read":
            our_bytes = resident_bytes_of_read(path, module)
            their_bytes = resident_bytes_of_read(path, None)
            is_light = our_bytes <= their_bytes
            resident = f"{our_bytes / 1e6:.0f}; {their_bytes / 1e6:.0f}"
        cells = [f"{work} {kind}", f"{times['ours']:.2f}", f"{speed:.2f}×", f"{target}×"]
        cells += [resident, f"{memory['ours'] / 1e6:.0f}; {memory['xarray'] / 1e6:.0f}"]
        cells += [f"{ratio:.1f}×" for ratio in growth]
        yield " | ".join(cells), speed >= target and is_light and max(growth) <= MOST_GROWTH


def main() -> int:
    print("Memory is ours; xarray's. Growth is from a tenth of the lines.\n")
    print("| Work | Seconds | Speed | At least | Resident MB | Traced MB | Time growth | Memory growth | Met |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|---|")
    all_met = True
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("plain", "gzip"):
            for text, is_met in rows_of(Path(folder), kind):
                print(f"| {text} | {'yes' if is_met else 'no'} |", flush=True)
                all_met &= is_met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
