"""Change bytes of each product's file, and try each result in a process with capped memory and time.

    python -m fuzz.mutate TRIALS [ID...]

This reaches the C libraries too, which atheris cannot see into. Each failure is printed with its seed.
"""

import contextlib
import os
import random
import resource
import signal
import sys
import tempfile
import traceback
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import xarray

import eoscribe
from eoscribe import catalog
from eoscribe.interop.xarray_engine import Engine
from eoscribe.operations.describe import summarise

MORE_MEMORY = 1 << 30
SECONDS = 20  # of processor time, so that a busy machine does not look like a hang
WORDS = (b"\0\0\0\0", b"\xff\xff\xff\xff", b"\x7f\xff\xff\xff", b"\xff\xff\xff\x7f", b"\x80\0\0\0", b"\x7f\xf0\0\0")


def mutated(data: bytes, seed: int) -> bytes:
    chance, changed = random.Random(seed), bytearray(data)
    for _ in range(chance.choice((1, 1, 2, 8))):
        # Headers are near the start, and matter most.
        at = chance.randrange(min(len(data), chance.choice((256, 4096, len(data), len(data)))))
        new = chance.choice((bytes([data[at] ^ 1 << chance.randrange(8)]), chance.randbytes(1), chance.choice(WORDS)))
        changed[at : at + len(new)] = new
    return bytes(changed[: len(data)])


def exercise(path: Path) -> None:
    """Do to a file what the commands do. Only our own errors may come out, and none from `validate`."""
    warnings.simplefilter("error", RuntimeWarning)
    warnings.simplefilter("ignore", eoscribe.EoscribeWarning)
    str(eoscribe.validate(path)).encode()
    with contextlib.suppress(eoscribe.EoscribeError):
        product = eoscribe.read(path)
        summarise(product)
        eoscribe.diff(product, product)
        eoscribe.write(product, path.with_name("out"), overwrite=True, sync=False)
    with contextlib.suppress(eoscribe.EoscribeError):
        eoscribe.read(path, rows=slice(1, 2))
    try:
        with contextlib.suppress(eoscribe.EoscribeError), xarray.open_dataset(path, engine=Engine) as dataset:
            dataset.load()
    except ValueError as refusal:
        if "already exists as a scalar variable" not in str(refusal):  # xarray refuses that with any engine
            raise


def capped(work: Callable[[], None]) -> str | None:
    """Run work in a child process, and return how it failed, if it did."""
    reader, writer = os.pipe()
    if not (child := os.fork()):
        try:
            held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
            for limit, most in (
                (resource.RLIMIT_AS, held + MORE_MEMORY),
                (resource.RLIMIT_CPU, SECONDS),
                (resource.RLIMIT_CORE, 0),
            ):
                resource.setrlimit(limit, (most, most))
            work()
        except BaseException:
            os.write(writer, traceback.format_exc(-3).encode(errors="replace")[-4000:])
        finally:
            os._exit(0)
    os.close(writer)
    with os.fdopen(reader, "rb") as pipe:
        complaint = pipe.read().decode()
    status = os.waitpid(child, 0)[1]
    return f"killed by {signal.Signals(os.WTERMSIG(status)).name}" if os.WIFSIGNALED(status) else complaint or None


def main(trials: int, ids: list[str]) -> int:
    os.environ["SOURCE_DATE_EPOCH"] = "1700000000"  # so that a seed gives the same file each time
    warnings.simplefilter("ignore", eoscribe.EoscribeWarning)
    failures = 0
    for layout in map(catalog.find, ids) if ids else catalog.layouts():
        with tempfile.TemporaryDirectory() as folder:
            path = eoscribe.write(eoscribe.synthesize(layout.cls, rows=3), folder)
            exercise(path)  # also loads the libraries once, for every child
            sound = path.read_bytes()
            for seed in range(trials):
                path.write_bytes(mutated(sound, seed))
                if failure := capped(partial(exercise, path)):
                    failures += 1
                    print(f"{layout.id}, seed {seed}: {failure}", flush=True)
    print(f"{failures} failures")
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), sys.argv[2:]))
