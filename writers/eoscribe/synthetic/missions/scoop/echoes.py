"""Ocean echoes, with the leading edge where the range puts it and as wide as the waves make it."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from eoscribe.earth.geodesy import MEAN_RADIUS, Floats
from eoscribe.products.scoop.common import GATE_WIDTH, GATES
from eoscribe.synthetic.missions.scoop.scene import HIGHEST_WAVES, Scene

NOISE_FLOOR = 0.004  # of the amplitude

_SAMPLE_GATES = np.arange(2 * GATES) / 2  # an echo has two samples in each gate
_PULSE_WIDTH = 0.513  # gates: the standard deviation of the compressed pulse
_DECAY = 0.015  # a gate: the antenna pattern
_EDGE = np.linspace(-8, 12, 801)  # standard deviations after the mean surface

LOOKS = 212
LOOK_SPACING = 1.04e-4  # rad
_ALTITUDE = 730e3
_CURVATURE = 1 + _ALTITUDE / MEAN_RADIUS
# The beam's widths at half power.
_ANTENNA_ALONG = math.radians(1.06)
_ANTENNA_ACROSS = math.radians(1.2)
_BEAM_SPACING = 4.18e-4  # rad between the Doppler beams of a burst; four looks share one
_BEAM_ANGLES = np.arange(0, LOOKS * LOOK_SPACING / 2, _BEAM_SPACING)
_SEA_MOTION = 0.2  # beams by which the Doppler shift of waves that heave at 0.6 m/s blurs each
_WAVE_STEP = 0.25  # the table's step in metres
_FINE = 8  # its steps in a gate
_BEFORE = 40  # its gates before the edge


def pulse_limited(scene: Scene) -> Floats:
    """Brown's echo of amplitude 1: a step, smoothed by the pulse and the waves."""
    delay = _SAMPLE_GATES - scene.epoch[..., None]
    width = np.hypot(_PULSE_WIDTH, scene.swh / 4 / GATE_WIDTH)[..., None]
    return np.asarray(np.interp(delay / width, _EDGE, _step()) * np.exp(-_DECAY * np.maximum(delay, 0)))


def delay_doppler(scene: Scene) -> Floats:
    """The multi-looked SAR echo of peak 1: at each gate, the sum of the looks that still lie in the window there."""
    table = _summed_beams()
    outermost = np.searchsorted(migration(_BEAM_ANGLES), GATES - 0.5 - _SAMPLE_GATES, "right") - 1
    sea, rougher = np.divmod(scene.swh[..., None] / _WAVE_STEP, 1)
    delay, later = np.divmod((_SAMPLE_GATES - scene.epoch[..., None] + _BEFORE) * _FINE, 1)
    sea = sea.astype(np.intp)
    delay = delay.astype(np.intp)

    def in_sea(index: NDArray[np.intp]) -> Floats:
        return np.asarray((1 - later) * table[index, outermost, delay] + later * table[index, outermost, delay + 1])

    shape = (1 - rougher) * in_sea(sea) + rougher * in_sea(sea + 1)
    return np.asarray(shape / shape.max(axis=-1, keepdims=True))


def migration(look_angle: Floats) -> Floats:
    """The gates by which a look sees the surface further away. So many of its last ones fall outside the window."""
    return np.asarray(_CURVATURE * _ALTITUDE * look_angle**2 / 2 / GATE_WIDTH)


def measured(model: Floats, looks: int, random: np.random.Generator, top: int) -> tuple[NDArray[np.int64], Floats]:
    """Add noise and speckle. Return counts that peak at `top`, and the count that an amplitude of 1 has."""
    power = (model + NOISE_FLOOR) * random.gamma(looks, 1 / looks, model.shape)
    amplitude = top / power.max(axis=-1)
    return np.rint(power * amplitude[..., None]).astype(np.int64), amplitude


@cache
def _step() -> Floats:
    return np.array([(1 + math.erf(edge / math.sqrt(2))) / 2 for edge in _EDGE])


@cache
def _summed_beams() -> NDArray[np.float32]:
    """The echo by wave height, outermost Doppler beam and delay.

    A beam's echo is the flat surface's, convolved with the sea and with the radar's responses in range and in
    Doppler. Their spectra multiply. Those responses are squared sincs, whose spectra are triangles.
    """
    size = 4 * GATES * _FINE
    frequency = np.fft.rfftfreq(size, 1 / _FINE)  # cycles a gate
    frequency = frequency[frequency < 1]
    gain = 8 * math.log(2)
    decay = gain / _ANTENNA_ACROSS**2 * 2 * GATE_WIDTH / (_CURVATURE * _ALTITUDE)
    flat = np.exp(-1j * math.tau * frequency * _BEFORE) / np.sqrt(decay + 1j * math.tau * frequency)
    spread = _CURVATURE * _ALTITUDE * _BEAM_ANGLES * _BEAM_SPACING / GATE_WIDTH  # gates across a beam's footprint
    weights = np.where(_BEAM_ANGLES > 0, 2, 1) * np.exp(-gain * (_BEAM_ANGLES / _ANTENNA_ALONG) ** 2)  # fore and aft
    beams = weights[:, None] * flat * (1 - frequency) * np.maximum(1 - spread[:, None] * frequency, 0)
    beams *= np.exp(-((math.tau * frequency * _SEA_MOTION * spread[:, None]) ** 2) / 2)
    heights = np.arange(0, HIGHEST_WAVES + 2 * _WAVE_STEP, _WAVE_STEP) / 4 / GATE_WIDTH
    seas = np.exp(-((math.tau * frequency * heights[:, None]) ** 2) / 2)
    spectra = (seas[:, None] * beams.cumsum(axis=0)).astype(np.complex64)
    return np.maximum(np.fft.irfft(spectra, size)[..., : (_BEFORE + GATES) * _FINE], 0).astype(np.float32)
