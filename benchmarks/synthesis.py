"""How long a synthetic product takes, and how time and memory grow with its rows.

python -m benchmarks.synthesis
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np

import eoscribe
from benchmarks.harness import peak_memory
from eoscribe import catalog
from eoscribe.products import AscatNetcdf

ROWS = (400, 1600, 6400)


def fastest(jobs: list[Callable[[], object]], repeats: int) -> list[float]:
    """Return each job's least seconds. The jobs take turns, so that a busy spell slows them alike."""
    least = [float("inf")] * len(jobs)
    for _ in range(repeats):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            least[index] = min(least[index], time.perf_counter() - start)
    return least


def full_size(ids: list[str], repeats: int) -> None:
    layouts = [catalog.find(name) for name in ids] or catalog.layouts()
    jobs = [partial(eoscribe.synthesize, layout.cls) for layout in layouts]
    print("| Full-size product | Seconds |\n|---|--:|")
    for layout, seconds in zip(layouts, fastest(jobs, repeats), strict=True):
        print(f"| `{layout.id}` | {seconds:.2f} |")


def growth(repeats: int) -> None:
    jobs = [partial(eoscribe.synthesize, AscatNetcdf, rows=rows) for rows in ROWS]
    print("\n| Rows of `ascat-netcdf` | Seconds | ms a row | Peak MB | kB a row |\n|--:|--:|--:|--:|--:|")
    for rows, seconds, peak in zip(ROWS, fastest(jobs, repeats), map(peak_memory, jobs), strict=True):
        print(f"| {rows} | {seconds:.2f} | {1e3 * seconds / rows:.2f} | {peak / 1e6:.0f} | {peak / 1e3 / rows:.1f} |")


def write_month(path: Path) -> None:
    """Write an hourly 0.25 degree field of July 2021. Only the orbit's day has values, which spares 3 GB of disk."""
    axes = {"valid_time": np.arange(744), "latitude": np.linspace(90, -90, 721), "longitude": np.arange(1440) / 4}
    random = np.random.default_rng(0)
    with netCDF4.Dataset(path, "w") as file:
        for name, values in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
        file["valid_time"].units = "hours since 2021-07-01"
        for name in ("u10", "v10"):
            wind = file.createVariable(name, "f4", tuple(axes), zlib=True, complevel=1, chunksizes=(1, 721, 1440))
            for hour in range(96, 120):
                wind[hour] = random.normal(5, 1, (721, 1440))


def from_a_wind_field(repeats: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_month(path := Path(folder) / "month.nc")
        jobs = [partial(eoscribe.synthesize, AscatNetcdf, wind=wind) for wind in (None, path)]
        default, given = fastest(jobs, repeats)
        peak = peak_memory(jobs[1]) / 1e6
    print(f"\nAn orbit from a month's wind field takes {given / default:.2f}× the default one's time (at most 2)")
    print(f"and {peak:.0f} MB (under 500).")


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the synthetic generators.")
    parser.add_argument("ids", nargs="*", metavar="ID", help="products to make at full size; all by default")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    full_size(arguments.ids, arguments.repeats)
    growth(arguments.repeats)
    from_a_wind_field(arguments.repeats)


if __name__ == "__main__":
    main()
