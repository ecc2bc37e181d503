"""Families of granules: files of one structure that differ in all that belongs to a file."""

import attrs
import h5py
import netCDF4
import numpy as np

ROWS = 6
KINDS = ("NETCDF4", "NETCDF3_CLASSIC", "HDF5")


@attrs.define
class Granule:
    """`variables` has the dimensions, the stored numbers and the attributes of each."""

    name: str
    variables: dict
    kind: str = "NETCDF4"

    def save(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / self.name
        (self._save_hdf5 if self.kind == "HDF5" else self._save_netcdf)(path)
        return path

    def _save_netcdf(self, path):
        with netCDF4.Dataset(path, "w", format=self.kind) as file:
            file.createDimension("time", None)
            for name, (dimensions, numbers, attributes) in self.variables.items():
                if "nv" in dimensions and "nv" not in file.dimensions:
                    file.createDimension("nv", 2)
                others = dict(attributes)
                variable = file.createVariable(
                    name, numbers.dtype, dimensions, fill_value=others.pop("_FillValue", None)
                )
                variable.set_auto_maskandscale(False)
                variable.setncatts(others)
                variable[: len(numbers)] = numbers

    def _save_hdf5(self, path):
        with h5py.File(path, "w") as file:
            for name, (_, numbers, attributes) in self.variables.items():
                file.create_dataset(name, data=numbers).attrs.update(attributes)


def plain_granule(day, *, step="hours", **variables):
    """Return a day of times with bounds, counted from that day. Each further variable is its numbers and attributes."""
    hours = 4.0 * np.arange(ROWS)
    factor = {"hours": 1, "minutes": 60}[step]
    held = {
        "time": (("time",), factor * (hours + 2), {"units": f"{step} since 2024-03-{day:02}", "bounds": "time_bnds"}),
        "time_bnds": (("time", "nv"), factor * np.stack([hours, hours + 4], 1), {}),
    }
    held |= {name: (("time",), numbers, attributes) for name, (numbers, attributes) in variables.items()}
    return Granule("granule.nc", held)


def family(seed, kind, count=4, name_of=lambda random, day: "granule"):
    """Return granules of consecutive days. `name_of` gives a file's name without its suffix."""
    random = np.random.default_rng(seed)
    packed_type = random.choice(["i2", "i4"] if kind == "NETCDF3_CLASSIC" else ["i2", "u2", "i4"])
    granules = []
    for day in range(1, count + 1):
        granule = plain_granule(
            day,
            step=random.choice(["hours", "minutes"]),
            clock=_clock(random, day),
            height=_packed(random, np.dtype(packed_type)),
            column=_floats(random),
            counts=_counts(random, kind),
        )
        granule.kind = kind
        granule.name = name_of(random, day) + (".h5" if kind == "HDF5" else ".nc")
        granules.append(granule)
    return granules


def _clock(random, day):
    units = f"{random.choice(['seconds', 'milliseconds'])} since 2024-03-{day:02} {random.integers(24):02}:00:00"
    calendar = {"calendar": random.choice(["standard", "gregorian"]).item()} if random.random() < 0.5 else {}
    return np.sort(random.integers(0, 30000, ROWS)).astype("i2"), {"units": units} | calendar


def _packed(random, dtype):
    factor = random.choice([np.float32, np.float64])
    attributes = {"units": random.choice(["m s-1", "m/s"]).item(), "scale_factor": factor(random.uniform(0.001, 0.1))}
    if random.random() < 0.6:
        attributes["add_offset"] = factor(random.uniform(-300, 300))
    if random.random() < 0.5:
        attributes["valid_range"] = np.array([random.integers(1, 100), random.integers(20000, 30000)], dtype)
    marks = random.choice([0, 31000, 32000, 32767], 2, replace=False).astype(dtype)
    stated = {
        name: mark for name, mark in zip(("_FillValue", "missing_value"), marks, strict=True) if random.random() < 0.7
    }
    numbers = random.integers(100, 20000, ROWS).astype(dtype)
    return _with_gaps(random, numbers, list(stated.values())), attributes | stated | _free_text(random)


def _floats(random):
    stated = {"_FillValue": np.float32(random.choice([-999, -1e30, np.nan]))} if random.random() < 0.7 else {}
    numbers = random.normal(size=ROWS).astype("f4")
    return _with_gaps(random, numbers, [*stated.values(), np.nan]), {"units": "K"} | stated | _free_text(random)


def _counts(random, kind):
    """In NetCDF, the last records may never have been written."""
    rows = ROWS if kind == "HDF5" else random.choice([ROWS, ROWS - 2])
    return random.integers(0, 9000, rows).astype("i2"), {"Slope": random.choice([0.01, 0.02])} | _free_text(random)


def _with_gaps(random, numbers, marks):
    if marks and random.random() < 0.8:
        numbers[random.choice(ROWS, 2)] = marks[random.integers(len(marks))]
    return numbers


def _free_text(random):
    names = [name for name in ("long_name", "comment", "input_file") if random.random() < 0.7]
    return {name: f"text {random.integers(3)}" for name in names}
