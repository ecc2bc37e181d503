"""How cost grows: with the rows of a product, and with the inputs and workers of a run. Also the cost of importing."""

import multiprocessing
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

import eoscribe
from benchmarks.harness import interleaved, peak_memory
from eoscribe import catalog
from eoscribe.files.atomic import temporary_name
from eoscribe.files.paths import sha256_of
from eoscribe.products import AscatNetcdf
from eoscribe.reprocessing.delivery import delivery_in
from eoscribe.reprocessing.journal import Output
from eoscribe.reprocessing.journal_files import TAG
from eoscribe.reprocessing.task import Job, Result, Task
from eoscribe.schema.product import Layout, dimension_sizes

FLUSH = 0.01  # seconds, as on a network disk


def import_time() -> None:
    for modules in ("eoscribe", "numpy", "eoscribe.products; eoscribe.write"):
        code = f"import time; start = time.perf_counter(); import {modules}; print(time.perf_counter() - start)"
        command = [sys.executable, "-E", "-c", code]  # with cached bytecode, as an installed package has
        seconds = statistics.median(float(subprocess.check_output(command)) for _ in range(7))
        print(f"import {modules}: {seconds:.2f} s")


def growth(layout: Layout, folder: Path) -> str | None:
    usual = eoscribe.synthesize(layout.cls)
    rows = next((size for name, size in dimension_sizes(usual).items() if name in layout.tracks), 0)
    try:
        large = eoscribe.synthesize(layout.cls, rows=10 * rows) if rows else usual
    except eoscribe.UsageError:  # the format cannot be that long
        rows //= 10
        usual, large = eoscribe.synthesize(layout.cls, rows=rows), usual
    if dimension_sizes(large) == dimension_sizes(usual):
        return None
    sides = {}
    for size, product in (("usual", usual), ("large", large)):
        sides[f"write {size}"] = partial(eoscribe.write, product, folder / "scratch", sync=False)
        sides[f"read {size}"] = partial(eoscribe.read, eoscribe.write(product, folder / size, sync=False))
    clean = partial(shutil.rmtree, folder / "scratch", ignore_errors=True)
    times, memory = interleaved(sides, clean, 3), {}
    for name, side in sides.items():
        clean()
        memory[name] = peak_memory(side)
    ratios = (
        costs[f"{work} large"] / costs[f"{work} usual"] for work in ("write", "read") for costs in (times, memory)
    )
    return f"| {layout.id} | {rows} | {' | '.join(f'{ratio:.1f}×' for ratio in ratios)} |"


def smooth(winds: AscatNetcdf) -> AscatNetcdf:
    """A step with some work in it: a running median along the track."""
    for _ in range(4):
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(winds.model_speed, ((7, 7), (0, 0)), "edge"), 15, 0)
        winds.model_speed = np.median(windows, axis=-1)
    return winds


def archive(folder: Path, count: int, rows: int | None) -> Path:
    winds = eoscribe.synthesize(AscatNetcdf, rows=rows)
    for winds.header.orbit_number in range(count):
        eoscribe.write(winds, folder, sync=False)
    return folder


def drop(winds: AscatNetcdf) -> list[AscatNetcdf]:
    """A step that leaves nothing to write."""
    return []


def stage_one_byte(task: Task, job: Job) -> Result:
    """Stands for a worker that takes no time, and leaves the parent all of its work: a line, a name and two flushes."""
    file = Path(str(task.directory), temporary_name(TAG))
    file.write_bytes(b"x")
    return Result(((file, Output(job.inputs[0].name, 1, file.stat().st_mtime_ns, sha256_of(file))),))


def run_with_slow_flushes(inputs: Path, out: Path, work: Callable[[Task, Job], Result] | None) -> tuple[float, float]:
    """Return the seconds of a run on two workers, and the parent's peak MB. `work` replaces what a worker does."""
    flush = os.fsync

    def slow_flush(descriptor: int) -> None:
        time.sleep(FLUSH)
        flush(descriptor)

    multiprocessing.set_start_method("fork", force=True)  # so that the workers have the patches
    with mock.patch("os.fsync", slow_flush), mock.patch.object(Task, "__call__", work or Task.__call__):
        report = eoscribe.reprocess(inputs, drop, out, jobs=2)
    assert report.ok
    assert len(list(out.glob("*.nc"))) == (len(list(inputs.iterdir())) if work else 0)
    return report.seconds, peak_resident_mb()


def peak_resident_mb() -> float:
    peak = next(line for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line)
    return float(peak.split()[1]) / 1024


def reprocessing(folder: Path) -> None:
    inputs = archive(folder / "orbits", 300, None)
    one, two = (eoscribe.reprocess(inputs, smooth, folder / f"jobs{jobs}", jobs=jobs) for jobs in (1, 2))
    assert one.ok and two.ok
    gain = one.seconds / two.seconds
    print(f"reprocess 300 orbits: one worker {one.seconds:.1f} s, two {two.seconds:.1f} s: {gain:.2f}×")


def many_inputs(folder: Path) -> None:
    print("| Inputs | Each worker | Inputs a second | Parent's peak MB |\n|--:|---|--:|--:|")
    sample = eoscribe.write(eoscribe.synthesize(AscatNetcdf, rows=1), folder).read_bytes()
    for count in (1000, 10_000):
        (inputs := folder / f"in{count}").mkdir()
        for number in range(count):
            (inputs / f"{number}.nc").write_bytes(sample)
        for name, work in (("stages one byte", stage_one_byte), ("reads a one-row orbit", None)):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                seconds, peak = fresh.submit(run_with_slow_flushes, inputs, folder / f"{name} {count}", work).result()
            print(f"| {count} | {name} | {count / seconds:.0f} | {peak:.1f} |", flush=True)


def orbits_in_a_row(folder: Path, count: int, rows: int | None) -> Path:
    """Write orbits that follow one another without a gap."""
    winds = eoscribe.synthesize(AscatNetcdf, rows=rows)
    length = winds.time.max() - winds.time.min() + np.timedelta64(4, "s")
    for number in range(count):
        winds.header.orbit_number = number
        eoscribe.write(winds, folder, sync=False)
        winds.time = winds.time + length
    return folder


def _delivered(folder: Path) -> Path:
    return folder.with_name(f"{folder.name}, delivered")


def cpu_of(operation: str, folder: Path) -> tuple[float, float]:
    """Return the CPU seconds and the peak MB of `inventory`, `report` or `validate`, all done in this process."""
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    files = sorted(folder.iterdir())
    eoscribe.inventory(files[0])  # so that imports do not count
    eoscribe.validate(files[0])
    start = time.process_time()
    if operation == "inventory":
        [holding] = eoscribe.inventory(folder)
        assert (holding.files, holding.gaps, holding.overlaps) == (len(files), [], [])
    elif operation == "report":
        assert delivery_in(_delivered(folder), verify=True).ok
    else:
        assert all(eoscribe.validate(file).product for file in files)
    return time.process_time() - start, peak_resident_mb()


def inventories(folder: Path) -> bool:
    """Print how `inventory` compares with `validate` and how it and `report` grow. Return whether all is well."""

    def measured(operation: str, files: Path) -> tuple[float, float]:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            seconds, peak = fresh.submit(cpu_of, operation, files).result()
        print(f"| {operation} | {files.name} | {seconds:.2f} | {peak:.0f} |", flush=True)
        return seconds, peak

    print("| Operation | Files | CPU seconds | Peak MB |\n|---|---|--:|--:|")
    whole = orbits_in_a_row(folder / "100 whole orbits", 100, None)
    gain = measured("validate", whole)[0] / measured("inventory", whole)[0]
    few = orbits_in_a_row(folder / "1,000 of two rows", 1000, 2)
    measured("validate", few)
    many = orbits_in_a_row(folder / "10,000 of two rows", 10_000, 2)
    for files in few, many:
        eoscribe.reprocess(files, None, _delivered(files))
    growths = {}
    for operation in "inventory", "report":
        few_seconds, _ = measured(operation, few)
        many_seconds, peak = measured(operation, many)
        growths[operation] = many_seconds / few_seconds, peak
    print(f"inventory of whole orbits is {gain:.1f}× as fast as validate (target: at least 3)")
    for operation, (factor, peak) in growths.items():
        print(f"{operation} of ten times the files takes {factor:.1f}× (at most 12), in {peak:.0f} MB (under 200)")
    return gain >= 3 and all(factor <= 12 and peak < 200 for factor, peak in growths.values())


def main(parts: list[str]) -> None:
    warnings.simplefilter("ignore")
    if "import" in parts:
        import_time()
    if "rows" in parts:
        print("| Ten times the rows of | From rows | Write time | Write memory | Read time | Read memory |")
        print("|---|--:|--:|--:|--:|--:|")
        for layout in catalog.layouts():
            with tempfile.TemporaryDirectory() as folder:
                if line := growth(layout, Path(folder)):
                    print(line, flush=True)
    if "reprocess" in parts:
        with tempfile.TemporaryDirectory() as folder:
            reprocessing(Path(folder))
    if "parent" in parts:
        with tempfile.TemporaryDirectory() as folder:
            many_inputs(Path(folder))
    if "inventory" in parts:
        with tempfile.TemporaryDirectory() as folder:
            if not inventories(Path(folder)):
                sys.exit("inventory or report misses a target")


if __name__ == "__main__":
    main(sys.argv[1:] or ["import", "rows", "reprocess", "parent", "inventory"])
