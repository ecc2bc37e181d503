"""Whether a product's rows and cells lie where its orbit and its instrument put them."""

import operator
from collections.abc import Iterator

import numpy as np

from eoscribe.checks.orbit_geometry import EARTH_RADIUS, SwathVectors, ground_track, odd_state
from eoscribe.common.arrays import Array, first_index
from eoscribe.common.messages import counted, places_of
from eoscribe.earth.angles import signed_degrees
from eoscribe.schema.plausible import Plausible
from eoscribe.schema.product import Product, layout_of

_LONGEST_STEP = 600  # s: over longer gaps the track bends away from a great circle
_SPACING_FACTOR = 1.35  # by which the usual distance between neighbours may be off
_JUMP_FACTOR = 3  # by which a single distance may be too long
_SHORTFALL_IF_RADIANS = (35, 90)  # distances come out about 57 times too short
_TURN_PER_ORBIT = 0.07  # of the Earth, which tilts the ground track westwards
_VELOCITY_TOLERANCE = 100  # m/s; the Earth's rotation adds up to 500
_OFF_NADIR = 300  # km from the point below the satellite, with room for a roll


def odd_geometry(product: Product, facts: Plausible) -> Iterator[tuple[str, str | None]]:
    """Yield the first fault of the positions, since one mistake shows in many ways, or else what contradicts them."""
    track = ground_track(product)
    position = layout_of(product).position
    if track is None or position is None:
        return
    off_grid = np.zeros(track.cells.shape[1:], np.float32)
    if facts.off_grid:
        off_grid[...] = np.reshape(facts.off_grid(product), off_grid.shape)
    on_grid = _where_on_grid(track, off_grid)
    message = (
        _wrong_cell_spacing(track, facts, off_grid)
        or _wrong_row_spacing(track, facts, off_grid)
        or _wrong_course(on_grid, facts)
    )
    if message:
        yield position[0], message
        return
    if facts.heading:
        yield facts.heading, _wrong_heading(on_grid, operator.attrgetter(facts.heading)(product))
    vectors = [getattr(product, field) for field in facts.satellite]
    if vectors and all(vector is not None for vector in vectors):
        yield facts.satellite[0], _odd_satellite(on_grid, np.array(vectors, np.float64))


def _where_on_grid(track: SwathVectors, off_grid: Array) -> SwathVectors:
    """Return the track with NaN as the middle of each row whose central cells may be off the grid."""
    cells = off_grid.shape[1]
    is_off = (off_grid[:, (cells - 1) // 2] + off_grid[:, cells // 2]) > 0
    return track._replace(middle=np.where(is_off, np.nan, track.middle))


def _distances(places: Array, axis: int) -> Array:
    """Return the km between neighbours, as the chord, which is near enough."""
    return np.asarray(EARTH_RADIUS * np.sqrt((np.diff(places, axis=axis) ** 2).sum(axis=0)))


def _wrong_cell_spacing(track: SwathVectors, facts: Plausible, off_grid: Array) -> str | None:
    spacing = facts.cell_spacing.get(track.cells.shape[2])
    if not spacing:
        return None
    distances = _distances(track.cells, 2)
    centre = distances.shape[1] // 2
    gaps = distances[:, centre].copy()
    if facts.nadir_gap:
        distances[:, centre] = np.nan
    leeway = off_grid[:, 1:] + off_grid[:, :-1]
    is_known = ~np.isnan(distances)
    if not is_known.any():
        return None
    least_leeway = float(leeway[is_known].min())  # none, unless every cell may be off the grid
    known = distances[is_known & (leeway == least_leeway)]
    usual = float(np.median(known[:: 1 + known.size // 5000]))
    shortest = spacing / _SPACING_FACTOR / (_JUMP_FACTOR if least_leeway else 1)
    if not shortest <= usual <= spacing * _SPACING_FACTOR + least_leeway:
        return f"neighbouring cells lie {usual:.3g} km apart; expected {spacing:g}. {_likely_cause(usual, spacing)}"
    if facts.nadir_gap and np.mean(gaps > _SPACING_FACTOR * facts.nadir_gap) > 0.5:
        apart = f"the halves of a row lie {np.nanmedian(gaps):.0f} km apart; expected {facts.nadir_gap:g}"
        return f"{apart}. Are the cells of one in reverse order?"
    longest = np.maximum(_JUMP_FACTOR * spacing, _SPACING_FACTOR * spacing + leeway)
    return _jumps(distances > longest, distances, "cell")


def _wrong_row_spacing(track: SwathVectors, facts: Plausible, off_grid: Array) -> str | None:
    speed = facts.ground_speed
    if not speed:
        return None
    seconds = np.diff(track.seconds)
    distances = _distances(track.cells, 1)
    centre = distances.shape[1] // 2
    middle = distances[:, centre].copy()
    # Times that are whole seconds may each have been rounded.
    rounding = 0 if (track.seconds % 1 > 0).any() else 1
    has_stalled = (seconds > 20) & (middle < np.minimum(speed * seconds / 5, 100))
    distances[~((seconds >= 0) & (seconds < _LONGEST_STEP))] = np.nan
    leeway = off_grid[1:] + off_grid[:-1]
    travelled = (speed * (seconds + rounding))[:, None]
    is_jump = distances > np.maximum(_JUMP_FACTOR * travelled + 10, _SPACING_FACTOR * travelled + leeway)
    known = ~np.isnan(distances[:, centre])
    is_odd = is_jump[:, centre] | has_stalled
    if is_odd[known].sum() < known.sum() / 2:  # a few odd steps are reported below, and must not spoil the total
        known &= ~is_odd
    covered = float(middle[known].sum())
    elapsed = float(seconds[known].sum())
    least = speed * (elapsed - rounding) / _SPACING_FACTOR - 0.1 - float(leeway[known, centre].max(initial=0))
    most = speed * (elapsed + rounding) * _SPACING_FACTOR + 0.1 + float(leeway[known, centre].sum())
    if not least <= covered <= most:
        moved = f"the rows cover {covered:.3g} km in {elapsed:.3g} s; expected about {speed * elapsed:.3g} km"
        return f"{moved}. {_likely_cause(covered, speed * elapsed)}"
    # Whole orbits later, the track is back at the same place near a pole.
    has_stalled &= (seconds < _LONGEST_STEP) | (np.abs(track.middle[2, 1:]) < 0.95)
    if has_stalled.any():
        (row,) = first_index(has_stalled)
        step = f"is {seconds[row]:.0f} s after the one before, but only {middle[row]:.0f} km on"
        return f"row {row + 1} {step}. Is its time wrong?"
    return _jumps(is_jump, distances, "row")


def _movements(track: SwathVectors) -> tuple[Array, Array]:
    """Return the rows from which the track goes on without a gap, and the unit vector in which it leaves each."""
    stride = min(4, max(len(track.seconds) - 1, 1))  # so that the rounding of positions does not matter
    seconds = track.seconds[stride:] - track.seconds[:-stride]
    moves = track.middle[:, stride:] - track.middle[:, :-stride]
    rows = np.flatnonzero((seconds > 0) & (seconds < 30) & (np.linalg.norm(moves, axis=0) > 0))
    return rows, moves[:, rows] / np.linalg.norm(moves[:, rows], axis=0)


def _wrong_course(track: SwathVectors, facts: Plausible) -> str | None:
    rows, moves = _movements(track)
    if facts.inclination is None or not rows.size:
        return None
    x, y, z = track.middle[:, rows]
    tilt = x * moves[1] - y * moves[0]  # the cosine of the inclination of the great circle through each step
    expected = np.cos(np.radians(facts.inclination)) - _TURN_PER_ORBIT * (1 - z**2)
    if abs(np.median(tilt - expected)) < 0.35:
        return None
    found = np.degrees(np.arccos(np.clip(np.median(tilt), -1, 1)))
    course = f"the track runs like that of an orbit inclined by {found:.0f} degrees; expected {facts.inclination:g}"
    return f"{course}. Are latitude and longitude swapped, the rows reversed, or west and east mixed up?"


def _wrong_heading(track: SwathVectors, heading: Array | float | None) -> str | None:
    rows, moves = _movements(track)
    if heading is None or not rows.size:
        return None
    x, y, z = track.middle[:, rows]
    course = np.degrees(np.arctan2(x * moves[1] - y * moves[0], moves[2]))
    if np.ndim(heading):
        stated = np.asarray(heading).reshape(len(track.seconds), -1)
        stated = stated[rows, stated.shape[1] // 2]
    else:
        stated = np.where(rows == rows[rows.size // 2], heading, np.nan)
    # Towards a pole, north at the swath is less and less north at the satellite.
    bad = np.abs(signed_degrees(stated - course)) > 8 + 8 * np.abs(z) / np.hypot(x, y)
    if not bad.any():
        return None
    first = bad.argmax()
    found = f"is {stated[first]:.1f} at row {rows[first]}, where the track heads {course[first] % 360:.0f} degrees"
    return f"{found}. Is it in radians, reversed, or not clockwise from north?"


def _odd_satellite(track: SwathVectors, vectors: Array) -> str | None:
    position = vectors[:3]
    velocity = vectors[3:] if len(vectors) > 3 else np.full_like(vectors, np.nan)
    if message := odd_state(position, velocity):
        return message
    nadir = position / np.linalg.norm(position, axis=0)
    far = EARTH_RADIUS * np.linalg.norm(nadir - track.middle, axis=0) > _OFF_NADIR
    if far.any():
        return f"the satellite is not above the position ({places_of(far)}). Are the axes swapped, or not Earth-fixed?"
    seconds = np.diff(track.seconds)
    errors = np.linalg.norm(np.diff(position) / seconds - velocity[:, 1:], axis=0)[(seconds > 0) & (seconds < 5)]
    if np.count_nonzero(errors > _VELOCITY_TOLERANCE) > np.count_nonzero(errors <= _VELOCITY_TOLERANCE):
        return "the satellite's velocity is not that at which it moves. Is it inertial, or has it the wrong sign?"
    return None


def _likely_cause(found: float, expected: float) -> str:
    if not found:
        return "The positions are all the same. Were they never filled in?"
    if _SHORTFALL_IF_RADIANS[0] < expected / found < _SHORTFALL_IF_RADIANS[1]:
        return "Are the positions in radians?"
    return "Are latitude and longitude swapped, the arrays reshaped the wrong way, or the times in another unit?"


def _jumps(bad: Array, distances: Array, noun: str) -> str | None:
    if not bad.any():
        return None
    index = first_index(bad)
    first = f"{counted(int(bad.sum()), 'place')}; first after {list(index)}, by {distances[index]:.0f} km"
    return f"jumps from one {noun} to the next ({first}). Is it a stray value, or an array reshaped the wrong way?"
