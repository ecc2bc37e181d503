"""Steps that workers can import. They tell inputs apart by the orbit number."""

import os
import signal
import time
from pathlib import Path

import eoscribe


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


def noting_surroundings(product):
    note = Path("note.txt").read_text() if Path("note.txt").exists() else "nowhere"
    product.header.comment = f"{os.environ.get('SOURCE_DATE_EPOCH')} {os.environ.get('EOSCRIBE_THREADS')} {note}"
    return product


def several_or_none(product):
    halves = [eoscribe.cut(product, slice(2)), eoscribe.cut(product, slice(2, None))]
    return [halves, [], None, [product, product]][product.header.orbit_number]


def naming_source(product, source):
    product.header.comment = source.name
    return product


def naming_default_source(product, source=Path("default")):
    return naming_source(product, source)
