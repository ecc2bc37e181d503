"""The command line as whole processes, each against its target: `python -m benchmarks.startup`."""

import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np

import eoscribe
from eoscribe.products import CfosatNrt
from eoscribe.schema.product import layout_of

TURNS = 21
HEADER = 'start_orbit_number = 15258\nground_station = "IVK"\n'

# What a processor's author would write instead. It packs and stores the same variables, and checks nothing.
BARE_SCRIPT = """
import netCDF4
import numpy as np

with netCDF4.Dataset("winds.nc") as data, netCDF4.Dataset("out/bare.nc", "w", format="NETCDF4_CLASSIC") as file:
    data.set_auto_mask(False)
    file.setncatts(ATTRIBUTES)
    for name, size in DIMENSIONS.items():
        file.createDimension(name, size)
    for name, (dtype, dimensions, attributes) in VARIABLES.items():
        fill = attributes.pop("_FillValue", None)
        variable = file.createVariable(name, dtype, dimensions, fill_value=fill)
        variable.setncatts(attributes)
        variable.set_auto_maskandscale(False)
        values = data[name][:]
        if dtype == "|S1":
            times = np.datetime64("2000-01-01", "s") + values.astype("m8[s]")
            values = np.char.add(times.astype("S19"), b"Z").view("S1").reshape(len(times), -1)
        elif values.dtype.kind == "f":
            if "f" not in dtype:
                values = np.rint(values / attributes.get("scale_factor", 1))
            values = np.where(np.isnan(values), fill, values)
        elif fill is not None:
            values = np.where(values == netCDF4.default_fillvals["i8"], fill, values)
        variable[:] = values.astype(dtype)
"""


class Race(NamedTuple):
    """The arguments of Python for our process and for the peer's, and the least time of the peer over ours."""

    work: str
    ours: str
    peer_name: str
    peer: str
    at_least: float


RACES = (
    Race(
        "`eoscribe write` of one CFOSAT orbit",
        "-m eoscribe write cfosat-nrt --data winds.nc --header header.toml -o out",
        "a bare numpy and netCDF4 script",
        "bare.py",
        0.8,
    ),
    Race("`eoscribe --help`", "-m eoscribe --help", "Python importing typer", "import_typer.py", 0.5),
)


def write_data(winds: CfosatNrt, path: Path) -> None:
    """Write the physical values, as a processor hands them over."""
    with netCDF4.Dataset(path, "w") as file:
        for variable in layout_of(winds).fields:
            values = getattr(winds, variable.field)
            attributes = {}
            if values.dtype.kind == "M":
                values = (values - np.datetime64("2000-01-01")) / np.timedelta64(1, "s")
                attributes["units"] = "seconds since 2000-01-01"
            dimensions = [dimension.name for dimension in variable.dimensions]
            for name, size in zip(dimensions, values.shape, strict=True):
                if name not in file.dimensions:
                    file.createDimension(name, size)
            stored = file.createVariable(variable.name, values.dtype, dimensions)
            stored.setncatts(attributes)
            stored[:] = values


def bare_script(product_file: Path) -> str:
    """Return the peer's script, with the tables of our file as its constants."""

    def attributes(owner: netCDF4.Dataset | netCDF4.Variable) -> dict[str, object]:
        return {name: np.asarray(owner.getncattr(name)).tolist() for name in owner.ncattrs()}

    with netCDF4.Dataset(product_file) as file:
        tables = {
            "ATTRIBUTES": attributes(file),
            "DIMENSIONS": {name: len(dimension) for name, dimension in file.dimensions.items()},
            "VARIABLES": {name: (v.dtype.str, v.dimensions, attributes(v)) for name, v in file.variables.items()},
        }
    return "".join(f"{name} = {table!r}\n" for name, table in tables.items()) + BARE_SCRIPT


def prepare(folder: Path) -> None:
    winds = eoscribe.synthesize(CfosatNrt)
    write_data(winds, folder / "winds.nc")
    (folder / "header.toml").write_text(HEADER)
    (folder / "bare.py").write_text(bare_script(eoscribe.write(winds, folder / "sample")))
    (folder / "import_typer.py").write_text("import typer\n")


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(arguments: str, folder: Path) -> tuple[float, float]:
    """Return the elapsed time and the CPU time of a process."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    (folder / "out").mkdir()
    environment = dict(os.environ)
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has cached bytecode
    cpu = _cpu_of_children()
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments.split()], cwd=folder, env=environment, capture_output=True, check=True)
    return time.perf_counter() - start, _cpu_of_children() - cpu


def check_same_numbers(race: Race, folder: Path) -> None:
    """Raise AssertionError unless both sides store the same numbers."""
    sides = []
    for arguments in (race.ours, race.peer):
        run(arguments, folder)
        with netCDF4.Dataset(next((folder / "out").iterdir())) as file:
            file.set_auto_maskandscale(False)
            sides.append({name: variable[:] for name, variable in file.variables.items()})
    np.testing.assert_equal(*sides)


def rows(race: Race, folder: Path) -> list[str]:
    turns = [(run(race.ours, folder), run(race.peer, folder)) for _ in range(TURNS)][1:]  # the first warms up
    lines = []
    for index, clock in enumerate(("elapsed", "CPU")):
        ours = statistics.median(our_times[index] for our_times, _ in turns)
        ratio = statistics.median(peer_times[index] for _, peer_times in turns) / ours
        verdict = "met" if ratio >= race.at_least else "MISSED"
        cells = race.work, race.peer_name, clock, f"{ours * 1e3:.0f}", f"{ratio:.2f}×", f"{race.at_least:g}×", verdict
        lines.append(f"| {' | '.join(cells)} |")
    return lines


def main() -> None:
    print("| Work | Peer | Time | Our ms | Its time over ours | At least | |\n|---|---|---|--:|--:|--:|---|")
    with tempfile.TemporaryDirectory() as folder:
        prepare(Path(folder))
        check_same_numbers(RACES[0], Path(folder))
        for race in RACES:
            print(*rows(race, Path(folder)), sep="\n", flush=True)


if __name__ == "__main__":
    main()
