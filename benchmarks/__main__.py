"""Time each product's write and read beside its peers: `python -m benchmarks [NAME...]`."""

import importlib
import pkgutil
import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import eoscribe
from benchmarks import cases
from benchmarks.harness import Case, interleaved, peak_memory

HEADINGS = ("Product", "Writer", "Write ms", "Time over ours", "Target", "Read ms", "Peak MB", "File MB")


def all_cases() -> list[Case]:
    modules = pkgutil.iter_modules(cases.__path__, f"{cases.__name__}.")
    return sorted((case for m in modules for case in importlib.import_module(m.name).CASES), key=lambda case: case.name)


def measure(case: Case, folder: Path) -> Iterator[tuple[str, ...]]:
    product, scratch = case.product(), folder / "scratch"
    files = {"eoscribe": eoscribe.write(product, folder, compress=case.compress)}
    raw = files["eoscribe"].read_bytes()
    ours = partial(eoscribe.write, product, scratch, compress=case.compress, threads=case.threads, sync=False)
    writers: dict[str, Callable[[], object]] = {"eoscribe": ours}
    readers = {"eoscribe": partial(eoscribe.read, files["eoscribe"], case.cls)}
    for index, peer in enumerate(case.peers):
        write = peer.prepare(product, files["eoscribe"])
        files[peer.name] = folder / f"peer{index}"
        write(files[peer.name])
        writers[peer.name] = partial(write, scratch / "peer")
        if peer.read:
            readers[peer.name] = partial(peer.read, files[peer.name])
    writers["the raw bytes"] = partial((scratch / "raw").write_bytes, raw)

    def clean() -> None:
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir()

    writes, reads = interleaved(writers, clean, 4), interleaved(readers, clean, 1.5)
    peers = {peer.name: peer for peer in case.peers}
    for name, writer in writers.items():
        clean()
        ratio, size = writes[name] / writes["eoscribe"], files[name].stat().st_size if name in files else len(raw)
        targets = []
        if name in peers and (least := peers[name].at_least):
            targets.append(f"{least:.2g}×: {'met' if ratio >= least else 'MISSED'}")
        if name in peers and (most := peers[name].size):
            targets.append(f"our size {len(raw) / size - 1:+.1%}: {'met' if len(raw) <= most * size else 'MISSED'}")
        yield (
            case.name if name == "eoscribe" else "",
            name,
            f"{writes[name] * 1e3:.1f}",
            "" if name == "eoscribe" else f"{ratio:.2f}×",
            "; ".join(targets),
            f"{reads[name] * 1e3:.1f}" if name in reads else "",
            f"{peak_memory(writer) / 1e6:.1f}" if name in files else "",
            f"{size / 1e6:.2f}",
        )


def main(names: list[str]) -> None:
    warnings.simplefilter("ignore")
    print(f"| {' | '.join(HEADINGS)} |\n|---|---|--:|--:|---|--:|--:|--:|")
    for case in all_cases():
        if not names or any(case.name.startswith(name) for name in names):
            with tempfile.TemporaryDirectory() as folder:
                for row in measure(case, Path(folder)):
                    print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
