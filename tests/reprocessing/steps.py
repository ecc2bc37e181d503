"""Steps that workers can import. They tell inputs apart by the orbit number."""

import os
import signal
import time
from pathlib import Path


def faster(product, by=1.0):
    product.wind_speed = product.wind_speed + by
    return product


def raising(product):
    if product.header.orbit_number == 2:
        raise ZeroDivisionError("no luck")
    return faster(product)


def dying(product):
    if product.header.orbit_number == 2:
        os.kill(os.getpid(), signal.SIGKILL)
    return faster(product)


def gated(product):
    """From the twentieth input on, say so and wait until the test opens the gate."""
    gate = Path(os.environ["GATE"])
    if product.header.orbit_number >= 20 and not gate.exists():
        gate.with_name(f"waiting-{os.getpid()}").touch()
        while not gate.exists():
            time.sleep(0.02)
    return faster(product)
