"""Small CPR products, and files of them to damage."""

import contextlib

import h5py
import numpy as np

import eoscribe
from eoscribe.products import CprFlightHeader, CprFlightMainHeader, CprHeader, CprL1b, CprL1bFlight, CprMainHeader

START = np.datetime64("2024-06-17T14:00:00", "ns")
FIXED = "HeaderData/FixedProductHeader"
MAIN = "HeaderData/VariableProductHeader/MainProductHeader"
SPECIFIC = "HeaderData/VariableProductHeader/SpecificProductHeader"


def times(rays):
    return START + np.rint(np.asarray(rays) * 1e6 / 14).astype("m8[us]")


def minimal(cls=CprL1b, rays=28, bins=218, main=None, **fields):
    """Rays that go south through frame F. `rays` is their count or their places in time."""
    rays = np.arange(rays) if np.ndim(rays) == 0 else np.asarray(rays)
    header, main_header = (CprFlightHeader, CprFlightMainHeader) if cls is CprL1bFlight else (CprHeader, CprMainHeader)
    usual = {
        "header": header(main=main_header(**{"orbit_number": 306} | (main or {}))),
        "profile_time": times(rays),
        "latitude": -37 - 0.0046 * rays,
        "longitude": -4 - 0.001 * rays,
        "radar_reflectivity_factor": np.random.default_rng(0).random((len(rays), bins), "f4"),
    }
    return cls(**usual | fields)


def stored(product, folder, path, **options):
    """Write a product, and return one dataset as plain h5py reads it."""
    with h5py.File(eoscribe.write(product, folder, overwrite=True, sync=False, **options)) as file:
        return file[path][()]


@contextlib.contextmanager
def edited(path):
    with h5py.File(path, "r+") as file:
        yield file


def replace(path, dataset, value):
    with edited(path) as file:
        attributes = dict(file[dataset].attrs)
        del file[dataset]
        file[dataset] = np.bytes_(value) if isinstance(value, str) else value
        file[dataset].attrs.update(attributes)
    return path
