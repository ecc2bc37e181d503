"""Reading, compressing and working in parts, each against its target: `python -m benchmarks.targets [WORD...]`."""

import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray

import eoscribe
from benchmarks.__main__ import all_cases
from benchmarks.harness import interleaved, peak_memory
from eoscribe import catalog
from eoscribe.products import AscatNetcdf, CfosatL2a, CfosatNrt, CprL1b, ScoopL1b

Work = Callable[[], object]

_NETCDF = "cfosat-nrt", "cfosat-l2a", "ascat-netcdf", "asps-netcdf, high"
_SCOOP = "scoop-l1b", "scoop-l2", "scoop-l1r", "scoop-rads", "scoop-wtc"
# The least time of the fastest peer over ours.
READS = {
    "earthcare-cpr-l1b": 1.5,
    **dict.fromkeys((*_NETCDF, *_SCOOP), 1.05),
    **dict.fromkeys(("asps-l20, high", "asps-l20, nominal"), 0.8),
    **dict.fromkeys(("ascat-bufr", "ascat-bufr, coastal"), 0.7),
}


class Race(NamedTuple):
    """Our way and the peers' ways of doing the same work."""

    ours: Work
    peers: dict[str, Work]
    at_least: float
    remark: str = ""


def read(name: str, folder: Path, compress: bool | None = None) -> Race:
    case = next(case for case in all_cases() if case.name == name)
    path = eoscribe.write(case.product(), folder, compress=compress)
    peers = {peer.name: partial(peer.read, path) for peer in case.peers if peer.read}
    return Race(partial(eoscribe.read, path), peers, READS[name])


def _to_netcdf(dataset: xarray.Dataset, path: Path, kind: str) -> None:
    for variable in dataset.variables.values():
        variable.encoding |= {"zlib": True, "complevel": 4, "shuffle": True, "contiguous": False}
    dataset.to_netcdf(path, format=kind)


def write_compressed(cls: type[eoscribe.Product], folder: Path) -> Race:
    product, kind = eoscribe.synthesize(cls), catalog.find(cls).container.kind
    dataset = xarray.load_dataset(eoscribe.write(product, folder), decode_timedelta=False)
    _to_netcdf(dataset, folder / "peer", kind)
    larger = (
        eoscribe.write(product, folder / "ours", compress=True).stat().st_size / (folder / "peer").stat().st_size - 1
    )
    ours = partial(eoscribe.write, product, folder / "scratch", compress=True, sync=False)
    peer = partial(_to_netcdf, dataset, folder / "scratch" / "peer", kind)
    least = 1.8 if cls is ScoopL1b else 2.5
    return Race(ours, {"xarray, gzip 4 and shuffle": peer}, least, f"size {larger:+.1%}{', MISSED' * (larger > 0.1)}")


def faster_model(winds: CfosatNrt) -> CfosatNrt:
    winds.model_speed = winds.model_speed * 1.01
    return winds


def reprocess(folder: Path) -> Race:
    winds = eoscribe.synthesize(CfosatNrt)
    for _ in range(12):
        winds.row_time = winds.row_time + np.timedelta64(1, "s")
        eoscribe.write(winds, folder / "in", compress=True)

    def loop() -> None:
        for path in (folder / "in").iterdir():
            dataset = xarray.load_dataset(path, decode_timedelta=False)
            dataset["model_speed"].values *= 1.01
            dataset.to_netcdf(folder / "scratch" / path.name, format="NETCDF4_CLASSIC")

    def ours() -> None:
        assert eoscribe.reprocess(folder / "in", faster_model, folder / "scratch", jobs=1).ok

    return Race(ours, {"a loop over xarray": loop}, 1.8)


def races() -> Iterator[tuple[str, Callable[[Path], Race]]]:
    yield from ((f"Read {name}", partial(read, name)) for name in READS)
    for cls in (CfosatNrt, CfosatL2a, ScoopL1b):
        name = catalog.find(cls).id
        yield f"Read {name}, compressed", partial(read, name, compress=True)
        yield f"Write {name}, compressed", partial(write_compressed, cls)
    yield "Reprocess 12 compressed cfosat-nrt, one job", reprocess


def row(name: str, race: Race, folder: Path) -> str:
    def clean() -> None:
        shutil.rmtree(folder / "scratch", ignore_errors=True)
        (folder / "scratch").mkdir()

    times = interleaved({"ours": race.ours, **race.peers}, clean, 3)
    peer = min(race.peers, key=times.__getitem__)
    ratio = times[peer] / times["ours"]
    verdict = "met" if ratio >= race.at_least else "MISSED"
    cells = name, peer, f"{times['ours'] * 1e3:.1f}", f"{ratio:.2f}×", f"{race.at_least:g}×"
    return f"| {' | '.join(cells)} | {'; '.join(filter(None, (verdict, race.remark)))} |"


def _append(product: eoscribe.Product, rows: int, blocks: int, folder: Path) -> None:
    with eoscribe.Writer(folder, sync=False, overwrite=True) as writer:
        for part in np.array_split(np.arange(rows), blocks):
            writer.append(eoscribe.cut(product, slice(part[0], part[-1] + 1)))


def _stream(path: Path, rows: int, folder: Path) -> None:
    with eoscribe.Writer(folder, sync=False, overwrite=True) as writer:
        for block in eoscribe.read_blocks(path, rows):
            writer.append(block)


def memory(folder: Path) -> Iterator[str]:
    """A block, or the whole product, is made by copying rows of one that was there before the measurement."""
    frame, orbits = eoscribe.synthesize(CprL1b), eoscribe.synthesize(AscatNetcdf, rows=16220)
    path = eoscribe.write(frame, folder / "frame")
    whole = peak_memory(lambda: eoscribe.write(eoscribe.cut(orbits, slice(None)), folder / "whole", sync=False))
    ten_orbits = eoscribe.write(orbits, folder / "ten")
    one_orbit = partial(_stream, eoscribe.write(eoscribe.cut(orbits, slice(1622)), folder / "one"), 400, folder)
    one_orbit()
    works = {
        "Stream a CPR frame through read_blocks and Writer, 500 rays at a time": (
            partial(_stream, path, 500, folder),
            30e6,
        ),
        "Stream ten ASCAT orbits, 400 rows at a time; one orbit": (
            partial(_stream, ten_orbits, 400, folder),
            peak_memory(one_orbit),
        ),
        "Append a CPR frame in 30 blocks": (partial(_append, frame, len(frame.latitude), 30, folder), 20e6),
        "Read 100 of its rays": (partial(eoscribe.read, path, rows=slice(4000, 4100)), 12e6),
        "Append ten ASCAT orbits in 30 blocks; a third of writing them whole": (
            partial(_append, orbits, 16220, 30, folder),
            whole / 3,
        ),
    }
    for name, (work, most) in works.items():
        work()  # so that no import counts
        peak = peak_memory(work)
        yield f"| {name} | {peak / 1e6:.2f} | {most / 1e6:.2f} | {'met' if peak <= most else 'MISSED'} |"


def main(words: list[str]) -> None:
    warnings.simplefilter("ignore")
    print("| Work | Peer | Our ms | Its time over ours | At least | |\n|---|---|--:|--:|--:|---|")
    with tempfile.TemporaryDirectory() as home:
        for name, make in races():
            if not words or any(word in name for word in words):
                with tempfile.TemporaryDirectory() as folder:
                    print(row(name, make(Path(folder)), Path(folder)), flush=True)
        if not words or "memory" in words:
            print("\n| Work | Peak MB | At most | |\n|---|--:|--:|---|", *memory(Path(home)), sep="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
