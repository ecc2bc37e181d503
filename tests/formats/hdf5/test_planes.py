"""The zlib streams that we put together, as the standard library reads them."""

import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eoscribe.files import compression
from eoscribe.formats.hdf5.planes import deflated


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.data())
def test_any_planes_come_back(data):
    width = data.draw(st.sampled_from([1, 15, 17, 176, 218, 1088, 65_551, 70_000]))
    rows = data.draw(st.integers(1, max(3, 40_000 // width)))
    start, stop = sorted(data.draw(st.tuples(*[st.integers(0, width) | st.sampled_from([0, min(16, width)])] * 2)))
    planes = np.zeros((3, rows + data.draw(st.integers(0, 3)), width), np.uint8)
    planes[:, :rows] = np.random.default_rng(rows).integers(0, [[[256]], [[4]], [[256]]], (3, rows, width))
    planes[:, :rows, start:stop] = [[[0]], [[124]], [[240]]]
    assert zlib.decompress(deflated(planes, rows, range(start, stop))) == planes.tobytes()


@pytest.mark.parametrize("kind", ["noise", "repeated rows", "counter", "few values", "partly filled"])
def test_only_noise_is_left_as_it_is(deflater, kind):
    random, (module, level) = np.random.default_rng(0), compression.deflater()
    plane = {
        "noise": random.integers(0, 256, 140_000),
        "repeated rows": np.resize(random.integers(0, 256, 3052), 140_000),
        "counter": np.arange(140_000),
        "few values": random.integers(0, 16, 140_000),
        "partly filled": np.where(np.arange(140_000) % 218 < 60, 0, random.integers(0, 256, 140_000)),
    }[kind].astype("u1")
    stream = deflated(plane.reshape(1, -1, 1), plane.size)
    assert zlib.decompress(stream) == plane.tobytes()
    assert len(stream) < len(module.compress(plane, level)) + 0.005 * plane.size


@pytest.mark.parametrize("band", [range(178, 218), range(42), range(58), range(100, 116)])
def test_noise_beside_a_band_is_stored_at_little_cost(band):
    plane = np.random.default_rng(0).integers(0, 256, (600, 218), np.uint8)
    plane[:, band] = 240
    stream = deflated(plane[None], 600, band)
    is_stored = plane[300, band.stop :].tobytes() + plane[301, : band.start].tobytes() in stream
    assert is_stored == (len(band) <= 42)
    assert len(stream) < 1.035 * len(zlib.compress(plane, 4))
