"""Radar backscatter of the sea under a wind. Sigma0 is linear here, never in decibels."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from eoscribe.earth.geodesy import Floats

# CMOD5.N's coefficients c1 to c28, grouped by the term they make; polynomials start at the constant.
# The formula is CMOD5's (Hersbach, Stoffelen and de Haan, 2007), refitted to neutral winds by Hersbach (2010).
_A0 = (-0.6878, -0.7957, 0.3380, -0.1728)
_A1 = (0.0, 0.0040)
_A2 = (0.1103, 0.0159)
_GAMMA = (6.7329, 2.7713, -2.2885)
_S0 = (0.4971, -0.7250)
_C14 = 0.0450
_C15 = 0.0066
_C16 = 0.3222
_C17 = 0.0120
_C18 = 22.7
_Y0 = 2.0813
_N = 3.0
_V0 = (8.3659, -3.3428, 1.3236)
_D1 = (6.2437, 2.3893, 0.3249)
_D2 = (4.1590, 1.6930)


def relative_direction(wind_direction: ArrayLike, look_azimuth: ArrayLike) -> Floats:
    """The angle that the models take, 0 when looking upwind, from the bearings towards which wind and beam go."""
    return np.asarray((np.subtract(wind_direction, look_azimuth) + 180) % 360, float)


def cmod5n(speed: ArrayLike, direction: ArrayLike, incidence: ArrayLike) -> Floats:
    """Return the linear C-band VV sigma0 of the sea, by the published CMOD5.N function. Arguments broadcast.

    Args:
        speed: Of the neutral wind at 10 m, in m/s.
        direction: Degrees between the radar's look and where the wind comes from: 0 looks upwind.
        incidence: Degrees from the vertical.
    """
    v = np.asarray(speed, float)
    x = (np.asarray(incidence, float) - 40) / 25
    phi = np.radians(direction)
    return np.asarray(_b0(v, x) * (1 + _b1(v, x) * np.cos(phi) + _b2(v, x) * np.cos(2 * phi)) ** 1.6)


def ku_band(speed: ArrayLike, direction: ArrayLike, incidence: ArrayLike, polarisation: Literal["VV", "HH"]) -> Floats:
    """A rough Ku-band sigma0 of our own, for 25 to 55 degrees of incidence. It is not a published model.

    At 10 m/s and 40 degrees, VV averages -15 dB over all directions. It falls with incidence, and grows as a power of
    the speed, near 2, that gives way in a gale. HH is weaker, the more so at high incidence, and tells upwind from
    downwind better.
    """
    if polarisation not in ("VV", "HH"):
        raise ValueError(f'polarisation must be "VV" or "HH", not {polarisation!r}')
    v = np.asarray(speed, float)
    tilt = np.asarray(incidence, float) - 40
    phi = np.radians(direction)
    decibels = -15 - 0.36 * tilt + 0.007 * tilt**2
    upwind = 0.1
    if polarisation == "HH":
        decibels = decibels - 2.6 - 0.15 * tilt
        upwind = 0.28
    felt = v / 10 * np.sqrt((1 + (10 / 28) ** 2) / (1 + (v / 28) ** 2))
    crosswind = 0.55 / (1 + (v / 25) ** 2)
    harmonics = 1 + upwind * np.cos(phi) + crosswind * np.cos(2 * phi)
    return np.asarray(10 ** (decibels / 10) * felt ** (2 + 0.015 * tilt) * harmonics)


def with_kp_noise(sigma0: ArrayLike, kp: ArrayLike, random: np.random.Generator) -> Floats:
    """A measurement of `sigma0` with the relative deviation `kp`, such as 0.03.

    It averages 1 / kp² speckled looks, so it is gamma-distributed: unbiased, and never negative.
    """
    true, deviation = np.broadcast_arrays(np.asarray(sigma0, float), np.asarray(kp, float))
    looks = 1 / np.maximum(deviation**2, 1e-32)
    return np.asarray(true * random.gamma(looks, 1 / looks))


def _b0(v: Floats, x: Floats) -> Floats:
    """The level, whatever the direction."""
    s = _polynomial(_A2, x) * v
    s0 = _polynomial(_S0, x)
    # Below s0, a power law takes over from the logistic curve so that a calm gives no echo.
    light = s < s0
    ratio = np.where(light, s, 1) / np.where(light, s0, 1)
    response = _logistic(np.maximum(s, s0)) * ratio ** (s0 * (1 - _logistic(s0)))
    return np.asarray(10 ** (_polynomial(_A0, x) + _polynomial(_A1, x) * v) * response ** _polynomial(_GAMMA, x))


def _b1(v: Floats, x: Floats) -> Floats:
    """The difference between upwind and downwind."""
    amplitude = _C14 * (1 + x) - _C15 * v * (0.5 + x - np.tanh(4 * (x + _C16 + _C17 * v)))
    return np.asarray(amplitude * _logistic(0.34 * (_C18 - v)))


def _b2(v: Floats, x: Floats) -> Floats:
    """The difference between upwind and crosswind."""
    y = 1 + v / _polynomial(_V0, x)
    light = _Y0 - (_Y0 - 1) / _N + (y - 1) ** _N / (_N * (_Y0 - 1) ** (_N - 1))
    v2 = np.where(y < _Y0, light, y)
    return np.asarray((_polynomial(_D2, x) * v2 - _polynomial(_D1, x)) * np.exp(-v2))


def _polynomial(coefficients: tuple[float, ...], x: Floats) -> Floats:
    return np.asarray(np.polyval(coefficients[::-1], x))


def _logistic(s: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-s)))
