"""The faults that are a processor's mistakes: values that the file can hold, and that are physical nonsense."""

from collections.abc import Callable, Iterable

import numpy as np

from eoscribe.checks.plausibility import check_plausibility
from eoscribe.common.arrays import Array
from eoscribe.common.units import is_spelling_of
from eoscribe.earth.angles import signed_degrees
from eoscribe.encoding.encode import Encoded
from eoscribe.synthetic.damage import Changes, FileToDamage, InapplicableError

_CONVERSIONS: tuple[tuple[str, Callable[[Array], Array]], ...] = (
    ("dB", lambda values: 10 ** (values / 10)),
    ("m", lambda values: values / 1000),
    ("degree", np.radians),
    ("m", lambda values: values * 1000),
)
_POSITIONS = "2 positions or more, with `ground_speed` or `cell_spacing`"


def radians(file: FileToDamage) -> None:
    changes = {field: np.radians(values) for field, values in _position_values(file).items()}
    _repack_noticeably(file, [changes], _POSITIONS)


def swapped_positions(file: FileToDamage) -> None:
    (north, latitude), (east, longitude) = _position_values(file).items()
    # A longitude beyond 90 degrees is folded back, or the range check would be the one to find it.
    folded = np.degrees(np.arcsin(np.sin(np.radians(longitude))))
    _repack_noticeably(file, [{north: folded, east: latitude}], _POSITIONS)


def stray_position(file: FileToDamage) -> None:
    _, (field, longitude) = _position_values(file).items()
    values = longitude.copy()
    values.flat[values.size // 2] = signed_degrees(values.flat[values.size // 2] + 90)
    _repack_noticeably(file, [{field: values}], _POSITIONS)


def wrong_unit(file: FileToDamage) -> None:
    attempts = (
        {field: convert(values)}
        for units, convert in _CONVERSIONS
        for field, values in _checked_values(file).items()
        if is_spelling_of(file.layout.by_field[field].codec.units or "", units)
    )
    _repack_noticeably(file, attempts, "a field in dB, m or degrees that can store the wrong values, with its `usual`")


def all_zero(file: FileToDamage) -> None:
    attempts = [{field: values * 0} for field, values in _checked_values(file).items()]
    if _has_position(file):
        attempts.append({field: values * 0 for field, values in _position_values(file).items()})
    _repack_noticeably(file, attempts, f"a field that can store 0, with its `usual`, or else {_POSITIONS}")


def _has_position(file: FileToDamage) -> bool:
    return len(file.position) == 2


def _position_values(file: FileToDamage) -> Changes:
    if not _has_position(file):
        raise InapplicableError("it has no positions")
    return {field: getattr(file.product, field) for field in file.layout.position or ()}


def _checked_values(file: FileToDamage) -> Changes:
    """Return the fields of which the declaration says what is plausible."""
    facts = file.layout.plausible
    held = {field: getattr(file.product, field) for field in (facts.fields() if facts else ())}
    return {field: values for field, values in held.items() if values is not None and values.dtype.kind == "f"}


def _repack_noticeably(file: FileToDamage, attempts: Iterable[Changes], needs: str) -> None:
    def is_noticed(encoded: Encoded, changes: Changes) -> bool:
        assert encoded.view
        with np.errstate(all="ignore"):
            found = {finding.location for finding in check_plausibility(encoded.view)}
        return bool(found & {*changes, *(file.layout.position or ())})

    file.repack(attempts, f"to show, it needs {needs} declared in `plausible=Plausible(...)`", shows=is_noticed)
