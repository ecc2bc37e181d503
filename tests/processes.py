"""Run a function in a process of its own, without paying for Python's start and the imports each time."""

import multiprocessing
import os
import sys
import tempfile
from pathlib import Path

PRELOADED = ["pytest", "h5py", "netCDF4", "xarray", "eoscribe.products", "eoscribe.io.read", "tests.support"]

if "forkserver" in multiprocessing.get_all_start_methods():
    CONTEXT = multiprocessing.get_context("forkserver")
    CONTEXT.set_forkserver_preload(PRELOADED)
else:
    CONTEXT = multiprocessing.get_context("spawn")


def in_process(function, *arguments, cwd):
    """Return the exit status of `function(*arguments)`, and all that it printed."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "output")
        process = CONTEXT.Process(target=_run, args=(function, arguments, cwd, dict(os.environ), output))
        chosen = multiprocessing.get_start_method(allow_none=True)
        process.start()
        multiprocessing.set_start_method(chosen, force=True)  # starting has set one, which later tests would get
        process.join(300)
        process.kill()
        return process.exitcode, output.read_text(errors="replace")


def _run(function, arguments, cwd, environment, output):
    with output.open("wb") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(cwd)
    sys.path.insert(0, str(cwd))
    multiprocessing.set_start_method(os.environ.get("START_METHOD"), force=True)  # by default none is chosen
    function(*arguments)
