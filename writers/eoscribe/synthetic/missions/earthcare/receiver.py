"""What a pulse-pair radar measures of an echo: power and covariance with their noise, and what follows from them."""

import math

import attrs
import numpy as np

from eoscribe.synthetic.missions.earthcare.clouds import Curtain

WAVELENGTH = 0.003187586  # m
_BROADENING = 3.7  # m/s: the spectral width that the satellite's own motion gives the beam


@attrs.frozen(eq=False)
class Moments:
    power: Curtain  # W, noise included
    reflectivity: Curtain  # mm6/m3; negative where the noise happened to be low
    covariance: Curtain  # at one pulse's lag, over the power; the last axis is the real and imaginary part
    velocity: Curtain
    width: Curtain


def measure(
    random: np.random.Generator,
    *,
    reflectivity: Curtain,
    velocity: Curtain,
    gain: Curtain,
    noise: Curtain,
    prf: Curtain,
    pulses: Curtain,
) -> Moments:
    """`gain` is the power that a unit of reflectivity returns. It and the others after it may be columns."""
    scatter = random.standard_normal((3, *reflectivity.shape), np.float32) / np.sqrt(pulses)
    signal = reflectivity * gain
    power = (signal + noise) * (1 + scatter[0])

    per_radian = WAVELENGTH / (4 * math.pi) * prf
    coherence = signal / (signal + noise) * np.exp(-0.5 * (_BROADENING / per_radian) ** 2)
    real = coherence * np.cos(velocity / per_radian) + scatter[1] / math.sqrt(2)
    imaginary = coherence * np.sin(velocity / per_radian) + scatter[2] / math.sqrt(2)

    # The estimators of a pulse-pair processor, so that the three products agree bin by bin.
    decay = (np.abs(1 - noise / power) + 1e-9) / (np.hypot(real, imaginary) + 1e-9)
    return Moments(
        power=power,
        reflectivity=(power - noise) / gain,
        covariance=np.stack([real, imaginary], axis=-1),
        velocity=per_radian * np.arctan2(imaginary, real),
        width=per_radian * np.sqrt(2 * np.abs(np.log(decay))),
    )
