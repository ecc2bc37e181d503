"""A host that works beside eoscribe's writes and reads: `python tests/parallel/soak.py SECONDS FOLDER`.

It takes turns at being two programs. One has a single thread and leaves netCDF4 datasets to the collector. The other
reads through xarray on Dask's threads and through h5py on its own. No program can safely do both at once, with or
without eoscribe. Both fork, and both have alarms.
"""

import faulthandler
import gc
import hashlib
import itertools
import os
import random
import signal
import sys
import threading
import time
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import h5py
import netCDF4
import numpy as np
import xarray

import eoscribe

TURN = 2.5  # seconds
CASES = [("cfosat-nrt", 600, True), ("cfosat-nrt", 100, False), ("earthcare-cpr-l1b", 200, True)]


class Alarm(TimeoutError):
    pass


class Host:
    def __init__(self, folder):
        self.folder = folder
        self.numbers = itertools.count()
        self.counts = Counter()
        self.random = random.Random(0)
        self.products = [eoscribe.synthesize(name, rows=rows) for name, rows, _ in CASES]
        self.digests = [self.write_and_read(case) for case in range(len(CASES))]
        self.grid = np.random.default_rng(0).random((12, 80, 80))
        model = xarray.Dataset({"u": (("t", "y", "x"), self.grid)})
        for name in ("model.nc", "aux.nc"):
            model.to_netcdf(folder / name, encoding={"u": {"zlib": True, "chunksizes": (1, 80, 80)}})
        with h5py.File(folder / "grid.h5", "w") as file:
            file.create_dataset("u", data=self.grid, compression="gzip")

    def write_and_read(self, case):
        folder = self.folder / f"{os.getpid()}-{next(self.numbers)}"
        path = eoscribe.write(self.products[case], folder, compress=CASES[case][2], sync=False, threads=2)
        assert not eoscribe.diff(eoscribe.read(path), self.products[case])
        digest = hashlib.sha256(path.read_bytes()).digest()
        path.unlink()
        return digest

    def check(self, *_):
        case = self.random.randrange(len(CASES))
        assert self.write_and_read(case) == self.digests[case], "a file differs"
        self.counts["files"] += 1

    def check_with_alarm(self):
        def ring(_, frame):
            rung.append(f"{frame.f_code.co_filename}:{frame.f_lineno}, from {frame.f_back}")
            raise Alarm

        rung = []
        signal.signal(signal.SIGALRM, ring)
        try:
            signal.setitimer(signal.ITIMER_REAL, self.random.uniform(0.001, 0.08))
            self.check()
            signal.setitimer(signal.ITIMER_REAL, 0)
            assert not rung, f"an alarm was lost in {rung[0]}"
        except Alarm:
            self.counts["alarms"] += 1
        assert signal.getsignal(signal.SIGALRM) is ring

    def check_in_child(self):
        child = os.fork()
        if not child:
            status = 1
            try:
                signal.signal(signal.SIGALRM, signal.SIG_DFL)
                signal.alarm(60)
                self.check()
                status = 0
            finally:
                os._exit(status)
        assert os.waitpid(child, 0)[1] == 0, "a forked child failed"
        self.counts["forks"] += 1

    def leave_datasets_open(self, end):
        while time.monotonic() < end:
            for step in (self.check, self.check_with_alarm, self.check, self.check_in_child):
                for _ in range(3):
                    netCDF4.Dataset(self.folder / "aux.nc")["u"][0]
                gc.set_threshold(200, self.random.randint(1, 4), 1)
                step()
                self.counts["datasets"] += 3
        gc.collect()

    def work_on_threads(self, end):
        with xarray.open_dataset(self.folder / "model.nc", chunks={"t": 1}) as model, ThreadPoolExecutor(3) as pool:
            works = [pool.submit(self.read_with_h5py, end) for _ in range(2)]
            works.append(pool.submit(self.compute_with_dask, model["u"].data, end))
            while time.monotonic() < end:
                self.check_with_alarm()
                self.check_in_child()
            for work in works:
                work.result()

    def read_with_h5py(self, end):
        while time.monotonic() < end:
            with h5py.File(self.folder / "grid.h5", locking=False) as file:
                assert np.array_equal(file["u"][...], self.grid)
            self.counts["h5py"] += 1

    def compute_with_dask(self, u, end):
        while time.monotonic() < end:
            tasks = [dask.delayed(self.check)(u[0]), u.sum()]
            assert np.isclose(dask.compute(*tasks, scheduler="threads", num_workers=3)[1], self.grid.sum())
            self.counts["dask"] += 1


def main(seconds, folder):
    faulthandler.enable()
    faulthandler.dump_traceback_later(seconds + 120, exit=True)
    warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
    os.environ["SOURCE_DATE_EPOCH"] = "1767225600"
    host = Host(folder)
    gc.freeze()
    for turn in range(round(seconds / TURN)):
        work = host.work_on_threads if turn % 2 else host.leave_datasets_open
        work(time.monotonic() + TURN)
    assert not [thread for thread in threading.enumerate() if thread.name == "eoscribe"]
    assert all(host.counts[kind] for kind in ("files", "alarms", "forks", "datasets", "h5py", "dask")), host.counts
    print(dict(host.counts))


if __name__ == "__main__":
    main(float(sys.argv[1]), Path(sys.argv[2]))
