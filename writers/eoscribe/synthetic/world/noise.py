"""Seeded random fields that are smooth over the whole globe and in time."""

import math
import zlib
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eoscribe.earth import geodesy
from eoscribe.earth.geodesy import Floats, TimeOrTimes

# Lattice node (i, j, k) takes its value from a table, at the sum of its coordinates times these strides.
_STRIDES = np.array([1, 41, 1637])
_TABLE_SIZE = 2**16


def random_numbers(seed: int, name: str) -> np.random.Generator:
    """Random numbers for one purpose, which stay the same whatever else is drawn from the seed."""
    return np.random.default_rng([seed % 2**64, zlib.crc32(name.encode())])


@lru_cache(96)  # half a megabyte each; they are most of the cost of a small product
def _draws(seed: int, name: str, octaves: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Return a field's lattice values, and the rotation, origin and course of each octave."""
    random = random_numbers(seed, name)
    table = np.resize(random.standard_normal(_TABLE_SIZE), _TABLE_SIZE + _STRIDES.sum())
    turns = np.linalg.qr(random.standard_normal((octaves, 3, 3))).Q
    return table, turns, random.uniform(0, 1000, (octaves, 3)), random.standard_normal((octaves, 3))


class RandomField:
    """A function of place and time that is a standard normal variable at every point.

    Each octave interpolates random values on a cubic lattice, turned at random, through which the globe drifts.
    Slicing a solid leaves no seam or pole, and a value never depends on which other points were asked for.

    Args:
        seed, name: Fields that differ in either are independent.
        scale: The size of the largest features, in metres.
        lifetime: The seconds that those take to change beyond recognition. Smaller ones change faster.
        octaves: How many sizes of feature there are, each half the one before.
        gain: The amplitude of each octave over the one before. 0.79 gives the -5/3 spectrum of turbulence.
    """

    def __init__(
        self, seed: int, name: str, *, scale: float, lifetime: float = math.inf, octaves: int = 1, gain: float = 0.6
    ) -> None:
        self._table, turns, self._origins, courses = _draws(seed, name, octaves)
        halvings = np.arange(octaves)
        self._axes = turns * (geodesy.MEAN_RADIUS / scale * 2.0**halvings)[:, None, None]
        self._drifts = courses / np.linalg.norm(courses, axis=1, keepdims=True) * (1.6**halvings / lifetime)[:, None]
        self._amplitudes = gain**halvings / np.linalg.norm(gain**halvings)

    def at(self, latitude: ArrayLike, longitude: ArrayLike, time: TimeOrTimes = geodesy.EPOCH) -> Floats:
        return self.sample(geodesy.vertical(latitude, longitude), geodesy.seconds_since(geodesy.EPOCH, time))

    def sample(self, up: Floats, seconds: Floats) -> Floats:
        """The same as `at`, for callers that hold `geodesy.vertical` and the seconds since `geodesy.EPOCH` already."""
        x, y, z = np.moveaxis(up, -1, 0).copy()
        total = np.zeros(np.broadcast_shapes(x.shape, seconds.shape))
        octaves = zip(self._axes, self._origins, self._drifts, self._amplitudes, strict=True)
        for axes, origin, drift, amplitude in octaves:
            point = [
                a * x + b * y + c * z + (start + speed * seconds)
                for (a, b, c), start, speed in zip(axes, origin, drift, strict=True)
            ]
            total += amplitude * self._interpolate(point)
        return total

    def _interpolate(self, point: list[Floats]) -> Floats:
        nodes = [np.floor(coordinate) for coordinate in point]
        index = np.asarray(sum(node * stride for node, stride in zip(nodes, _STRIDES, strict=True)), np.int64)
        index &= _TABLE_SIZE - 1
        offsets = [coordinate - node for coordinate, node in zip(point, nodes, strict=True)]
        weights = [offset * offset * (3 - 2 * offset) for offset in offsets]

        # Blending shrinks the variance between the nodes, which would show as a grid.
        variance = math.prod(1 - 2 * weight * (1 - weight) for weight in weights)
        return np.asarray(self._blend(index, weights) / np.sqrt(variance))

    def _blend(self, index: NDArray[np.int64], weights: list[Floats], axis: int = 0, corner: int = 0) -> Floats:
        """Mix the eight corners of each point's lattice cell, one axis at a time."""
        if axis == len(weights):
            return self._table[corner:].take(index)
        low, high = (self._blend(index, weights, axis + 1, corner + step) for step in (0, _STRIDES[axis]))
        return low + weights[axis] * (high - low)


def smoothstep(value: ArrayLike, start: float, end: float) -> Floats:
    """Go from 0 at `start` to 1 at `end` with no corner; this turns a field into patches with soft edges."""
    part = np.clip((np.asarray(value, float) - start) / (end - start), 0, 1)
    return np.asarray(part * part * (3 - 2 * part))
