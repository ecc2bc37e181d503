"""Invented radar backscatter of land, sea ice and rain: the right size and texture, and no published model."""

from typing import Literal, TypeAlias

import numpy as np

from eoscribe.earth.geodesy import Floats
from eoscribe.synthetic.world.noise import RandomField, smoothstep

Band: TypeAlias = Literal["C", "Ku"]

_KU_GAIN = {"land": 1.5, "ice": 3.0}  # dB over C band


def land_sigma0(latitude: Floats, longitude: Floats, incidence: Floats, band: Band) -> Floats:
    """Bright and flat in the tropical forests, dark and steep in the deserts, and the same for every seed.

    `incidence` has one more axis than the places, for the beams.
    """
    texture = RandomField(0, "land cover", scale=900e3, octaves=4).at(latitude, longitude)
    poleward = np.abs(latitude)
    lush = 0.55 + 0.4 * smoothstep(poleward, 16, 4) - 0.4 * np.exp(-(((poleward - 24) / 8) ** 2)) + 0.15 * texture
    lush = np.clip(lush, 0, 1)
    return _from_line(-19 + 11.5 * lush + _KU_GAIN["land"] * (band == "Ku"), -0.2 + 0.13 * lush, incidence)


def ice_brightness(latitude: Floats, longitude: Floats) -> Floats:
    """The dB by which sea ice outshines its average. Old ice, which lies nearer the pole, is brighter."""
    texture = RandomField(0, "ice type", scale=500e3, octaves=3).at(latitude, longitude)
    return -1.5 + 5 * smoothstep(latitude, 74, 86) + 1.5 * texture


def ice_sigma0(brightness: Floats, incidence: Floats, band: Band) -> Floats:
    """The same from every azimuth, which is how processors tell ice from water."""
    return _from_line(-16 + brightness + _KU_GAIN["ice"] * (band == "Ku"), np.asarray(-0.2), incidence)


def attenuation(rain_rate: Floats, cloud_cover: Floats, incidence: Floats, band: Band) -> Floats:
    """The dB lost on the way down and up again, in gases, cloud and a rain layer 4 km deep."""
    overhead = 0.12 + 0.06 * cloud_cover + 0.2 * rain_rate if band == "Ku" else 0.07 + 0.008 * rain_rate
    return np.asarray(np.minimum(overhead[..., None] / np.cos(np.radians(incidence)), 9.0))


def rain_sigma0(rain_rate: Floats, band: Band) -> Floats:
    """The echo of the drops and their splashes, which adds to the surface's."""
    return np.asarray((3e-3 if band == "Ku" else 2e-4) * rain_rate[..., None])


def _from_line(level: Floats, slope: Floats, incidence: Floats) -> Floats:
    """Linear sigma0, from its dB at 40 degrees and its dB per degree."""
    return np.asarray(10 ** ((level[..., None] + slope[..., None] * (incidence - 40)) / 10))
