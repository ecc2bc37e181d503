"""eoscribe is a guest in its host's process."""

import contextlib
import functools
import io
import os
import random
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray
from xarray.backends.locks import HDF5_LOCK, NETCDFC_LOCK

import eoscribe
from eoscribe.formats.netcdf import enhanced
from eoscribe.parallel import libraries
from eoscribe.parallel.threads import run_in_order
from eoscribe.products import CfosatNrt, CprL1b
from tests.processes import in_process
from tests.samples import nrt
from tests.support import python, stored

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs signals, forks and /proc")


@contextlib.contextmanager
def handling(number, handler):
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)


def raising(exception, *_):
    raise exception


@pytest.mark.slow
def test_a_soak_of_ten_seconds(tmp_path):
    command = [sys.executable, Path(__file__).with_name("soak.py"), os.environ.get("SOAK_SECONDS", "10"), tmp_path]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-4000:]


def interrupted_calls(kind, tries):
    """Print what became of an exception that a timer raises at a random moment of each call."""
    winds, radar = eoscribe.synthesize(CfosatNrt, rows=200), eoscribe.synthesize(CprL1b, rows=40)
    path = eoscribe.write(winds, "in", compress=True)
    calls = [
        lambda: eoscribe.read(path),
        lambda: eoscribe.read(io.BytesIO(path.read_bytes()), rows=slice(5)),
        lambda: eoscribe.validate(path),
        lambda: eoscribe.write(winds, "out", compress=True, overwrite=True, threads=2),
        lambda: eoscribe.write(radar, "out", overwrite=True),
    ]
    raised, chance, outcomes = [], random.Random(0), set()

    def ring(*_):
        raised.append(kind())
        raise raised[-1]

    signal.signal(signal.SIGALRM, ring)
    for call in calls:
        call()
        start = time.perf_counter()
        call()
        duration = time.perf_counter() - start
        for _ in range(tries):
            raised.clear()
            try:
                signal.setitimer(signal.ITIMER_REAL, chance.uniform(0.0001, duration))
                call()
                signal.setitimer(signal.ITIMER_REAL, 0)
                outcomes |= {"lost"} if raised else set()
            except BaseException as caught:
                outcomes.add("arrived" if caught in raised else repr(caught))
    print(sorted(outcomes), signal.getsignal(signal.SIGALRM) is ring)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [KeyboardInterrupt, TimeoutError])
def test_an_exception_from_a_signal_handler_arrives_as_it_is(tmp_path, kind):
    status, output = in_process(interrupted_calls, kind, 25, cwd=tmp_path)
    assert (status, output.splitlines()[-1]) == (0, "['arrived'] True")
    assert not list(tmp_path.glob("out/.*"))


@pytest.mark.parametrize("kind", [TimeoutError, RuntimeError, KeyboardInterrupt])
@pytest.mark.parametrize("call", ["os.fsync", "os.pread", "os.link", "os.mkdir", "os.lstat"])
def test_a_time_limit_in_a_system_call_is_not_taken_for_its_failure(tmp_path, monkeypatch, kind, call):
    path = eoscribe.write(nrt(), tmp_path / "in")
    monkeypatch.setattr(call, lambda *_: monkeypatch.undo() or signal.raise_signal(signal.SIGUSR1))
    with (
        handling(signal.SIGUSR1, functools.partial(raising, kind("the host's"))),
        pytest.raises(kind, match=r"^the host"),
    ):
        eoscribe.validate(path)
        eoscribe.write(nrt(), tmp_path / "out")
    assert not list(tmp_path.glob("out/*"))


def test_a_slow_file_object_can_be_interrupted_inside_the_library(tmp_path):
    class Stalling(io.BytesIO):
        def read(self, size):
            if libraries._hdf5._holder:
                signal.raise_signal(signal.SIGUSR1)
                pytest.fail("the handler was held back")
            return super().read(size)

    file = Stalling(eoscribe.write(nrt(), tmp_path).read_bytes())
    with handling(signal.SIGUSR1, functools.partial(raising, TimeoutError())), pytest.raises(TimeoutError):
        eoscribe.read(file)


def test_a_handler_that_does_not_raise_runs_once_and_may_install_another(tmp_path, monkeypatch):
    calls, define = [], enhanced._define

    def handler(*_):
        calls.append(signal.signal(signal.SIGUSR1, signal.SIG_IGN))

    monkeypatch.setattr(enhanced, "_define", lambda *given: signal.raise_signal(signal.SIGUSR1) or define(*given))
    with handling(signal.SIGUSR1, handler):
        assert stored(eoscribe.write(nrt(), tmp_path), "wind_speed_selection")[0, 0] == 750
        assert (len(calls), signal.getsignal(signal.SIGUSR1)) == (1, signal.SIG_IGN)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_netcdf_c_runs_on_the_callers_thread_with_every_lock_and_none_of_our_threads(tmp_path, monkeypatch):
    seen, save = [], enhanced._save

    def watched(*given):
        ours = [thread for thread in threading.enumerate() if thread.name == libraries.THREAD_NAME]
        locks = HDF5_LOCK.locked(), NETCDFC_LOCK.locked(), h5py._objects.phil._is_owned()
        seen.append((threading.current_thread(), ours, locks))
        save(*given)

    monkeypatch.setattr(enhanced, "_save", watched)
    eoscribe.write(eoscribe.synthesize(CfosatNrt, rows=400), tmp_path, compress=True, threads=2)
    assert seen == [(threading.current_thread(), [], (True, True, True))]


def test_the_threads_of_another_call_wait_while_netcdf_c_runs():
    def job():
        time.sleep(0.005)
        return threading.current_thread().name

    with ThreadPoolExecutor(1) as host:
        with libraries.netcdf_calls():
            names = host.submit(lambda: list(run_in_order([job] * 6, 2)))
            time.sleep(0.1)
            assert not names.done()
        assert libraries.THREAD_NAME in names.result()


def test_a_netcdf4_variable_is_read_inside_the_locks(tmp_path):
    with netCDF4.Dataset(eoscribe.write(nrt(), tmp_path)) as file, ThreadPoolExecutor(1) as host:
        variable = file["wind_speed_selection"]
        with NETCDFC_LOCK:
            building = host.submit(nrt, wind_speed_selection=variable)
            time.sleep(0.1)
            assert not building.done()
        assert building.result().wind_speed_selection[0, 0] == 7.5


def write_inside_xarrays_lock():
    with NETCDFC_LOCK, HDF5_LOCK:
        print(eoscribe.read(eoscribe.write(nrt(), "out", compress=True)).wind_speed_selection[0, 0])


def test_a_host_with_one_thread_may_hold_xarrays_locks_itself(tmp_path):
    assert in_process(write_inside_xarrays_lock, cwd=tmp_path) == (0, "7.5\n")


def test_the_engine_can_feed_to_netcdf(tmp_path):
    with xarray.open_dataset(eoscribe.write(nrt(), tmp_path, compress=True), engine="eoscribe", chunks={}) as dataset:
        dataset.to_netcdf(tmp_path / "copy.nc")
    assert stored(tmp_path / "copy.nc", "wind_speed_selection")[0, 0] == 7.5


def fill_the_disk(compress):
    import resource

    winds = eoscribe.synthesize(CfosatNrt, rows=400)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, resource.RLIM_INFINITY))
    with pytest.raises(eoscribe.WriteError):
        eoscribe.write(winds, "out", compress=compress)
    with pytest.raises(eoscribe.WriteError, match="could not be added whole"), eoscribe.Writer("out") as writer:
        with pytest.raises(eoscribe.WriteError):
            writer.append(winds)
        opened = [
            path for path in Path("/proc/self/fd").iterdir() if path.exists() and "eoscribe-" in str(path.readlink())
        ]
        print(sum(path.stat().st_size for path in opened), list(Path("out").iterdir()), flush=True)


@pytest.mark.parametrize("compress", [False, True])
def test_a_failed_write_gives_its_room_back(tmp_path, compress):
    assert in_process(fill_the_disk, compress, cwd=tmp_path)[1].startswith("0 []\n")


@pytest.mark.slow
def test_writing_works_while_python_shuts_down(tmp_path):
    code = """
        import atexit, threading, eoscribe

        def store(folder):
            winds = eoscribe.synthesize("cfosat-nrt", rows=800)
            with eoscribe.Writer(folder, compress=True, threads=2) as writer:
                writer.append(winds)
            print(bool(eoscribe.diff(eoscribe.read(writer.path), winds)))

        threading.Thread(target=lambda: threading.main_thread().join() or store("late")).start()
        atexit.register(store, "last")
    """
    result = python(code, cwd=tmp_path)
    assert (result.stdout, result.stderr) == ("False\nFalse\n", "")


def test_the_thread_limit_holds_in_every_call(tmp_path, monkeypatch):
    winds = eoscribe.synthesize(CfosatNrt, rows=40)
    path = eoscribe.write(winds, tmp_path)
    started, start = [], threading.Thread.start
    monkeypatch.setattr("eoscribe.stored.decode_variables._WORTH_A_THREAD", 1)
    monkeypatch.setattr(threading.Thread, "start", lambda thread: started.append(thread) or start(thread))
    calls = [
        eoscribe.read,
        eoscribe.validate,
        functools.partial(eoscribe.diff, winds),
        lambda path: eoscribe.from_xarray(CfosatNrt, xarray.load_dataset(path, engine="eoscribe")),
    ]
    for limit, expected in (("1", False), ("2", True)):
        monkeypatch.setenv("EOSCRIBE_THREADS", limit)
        for call in calls:
            started.clear()
            call(path)
            assert bool(started) == expected


def test_too_little_memory_is_a_finding(tmp_path, monkeypatch):
    product = nrt()
    path = eoscribe.write(product, tmp_path)
    monkeypatch.setattr(np, "isnat", functools.partial(raising, MemoryError("Unable to allocate 3 GiB")))
    for target in (path, product):
        [finding] = eoscribe.validate(target).findings
        assert (finding.code, "3 GiB" in finding.message) == ("too-large", True)
