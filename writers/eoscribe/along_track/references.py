"""The ways in which a product's rows refer to other rows. A cut or a join keeps each true, or is refused."""

import posixpath
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from eoscribe.along_track.tracks import Member, all_sizes, members_of
from eoscribe.common.arrays import Array, as_floats
from eoscribe.common.findings import Finding, error, warning
from eoscribe.contents.paths import nearest_path
from eoscribe.schema.product import Product, layout_of
from eoscribe.schema.scan_lines import ScanLines
from eoscribe.stored.plan import plans_of

_INDEX_NAME = re.compile(r"(^|_)(ind|idx|index)(_|$)", re.IGNORECASE)


class BrokenReferenceError(Exception):
    """A reference cannot be kept true. It reaches the user as a `ProductError` with this `finding`."""

    def __init__(self, location: str, message: str) -> None:
        super().__init__(message)
        self.finding = error("shape", location, message)


@attrs.frozen
class Ragged:
    """A ragged array of CF, in which each row of `samples` belongs to a row of `instances`.

    The `member` has the count of samples of each instance, or else the index of each sample's instance.
    """

    member: Member
    samples: str
    instances: str

    @property
    def has_counts(self) -> bool:
        return self.member.dimensions == (self.instances,)

    def owners(self, product: Product) -> Array:
        """Return the instance of each sample, or -1 for one that has none."""
        sizes = all_sizes(product)
        numbers = as_floats(self.member.values_in(product))
        fill = _attributes(product, self.member).get("_FillValue") if self.member.variable is None else None
        is_known = np.isfinite(numbers) & (numbers >= 0) & (numbers != fill)
        if not self.has_counts:
            if (numbers[is_known] >= sizes[self.instances]).any():
                raise BrokenReferenceError(self.member.name, f"points beyond the end of {self.instances}.")
            return np.where(is_known, numbers, -1).astype(np.int64)
        counts = np.where(is_known, numbers, 0)
        if counts.sum() > sizes[self.samples]:
            raise BrokenReferenceError(self.member.name, f"counts more rows than {self.samples} has.")
        owners = np.repeat(np.arange(counts.size), counts.astype(np.int64))
        return np.pad(owners, (0, sizes[self.samples] - owners.size), constant_values=-1)

    def with_numbers(self, old: Array, where: Array, numbers: Array) -> Array:
        """Return a copy of the member's values, with other numbers in some places."""
        new = old.copy()
        new[where] = numbers
        if not np.array_equal(new[where], numbers):
            raise BrokenReferenceError(self.member.name, f"is {old.dtype}, which cannot hold {numbers.max()}.")
        return new


@attrs.frozen
class References:
    """`same_as` has each dimension that a group defines again, with the along-track dimension that it repeats.

    It also has the lines of scans, of which `per_scan` has the number for each row of the track.
    `gathered` has the variables that list positions in some dimensions, by CF's `compress`.
    """

    ragged: tuple[Ragged, ...]
    same_as: Mapping[str, str]
    gathered: Mapping[Member, tuple[str, ...]]
    per_scan: Mapping[str, int]

    def rows_alongside(self, chosen: Mapping[str, Array]) -> dict[str, Array]:
        """Return the rows of the dimensions in `same_as` that go with the chosen rows of their tracks."""
        rows = {}
        for dimension, track in self.same_as.items():
            if track in chosen and dimension not in chosen:
                count = self.per_scan.get(dimension, 1)
                rows[dimension] = (chosen[track][:, np.newaxis] * count + np.arange(count)).reshape(-1)
        return rows

    def check_gathered(self, changing: Collection[str]) -> None:
        for member, dimensions in self.gathered.items():
            for dimension in set(dimensions).intersection(changing):
                raise BrokenReferenceError(member.name, f"lists positions along {dimension}, whose rows would change.")


def references_in(product: Product, members: Iterable[Member], sizes: Mapping[str, int]) -> References:
    """Find the references of a product, given its `members_of` and `all_sizes`."""
    layout = layout_of(product)
    computed = [Member.of(variable) for variable in layout.variables if not variable.given]
    ragged = []
    gathered = {}
    for member in [*members, *computed]:
        if len(member.dimensions) != 1:
            continue
        attributes = _attributes(product, member)
        [own] = member.dimensions
        for samples in _dimensions_in(attributes.get("sample_dimension"), member, sizes):
            ragged.append(Ragged(member, samples, own))
        for instances in _dimensions_in(attributes.get("instance_dimension"), member, sizes):
            ragged.append(Ragged(member, own, instances))
        if "compress" in attributes:
            gathered[member] = tuple(_dimensions_in(attributes["compress"], member, sizes))
    same_as: dict[str, str] = {}
    for track in layout.tracks:
        for dimension, size in sizes.items():
            if dimension not in layout.tracks and is_defined_again(dimension, track) and size == sizes.get(track):
                same_as.setdefault(dimension, track)
    per_scan = {}
    for lines in layout.dimensions:
        if not isinstance(lines, ScanLines) or lines.name not in sizes:
            continue
        scans = sizes.get(lines.scans.name, 0)
        if sizes[lines.name] != lines.per_scan * scans:
            message = f"has {sizes[lines.name]} lines, and not {lines.per_scan} for each of {scans} scans."
            raise BrokenReferenceError(lines.name, message)
        same_as[lines.name] = lines.scans.name
        per_scan[lines.name] = lines.per_scan
    return References(tuple(each for each in ragged if each.samples != each.instances), same_as, gathered, per_scan)


def is_defined_again(dimension: str, track: str) -> bool:
    """Return whether a dimension has a track's name in another group. If it has its size too, it has its rows."""
    return dimension != track and posixpath.basename(dimension) == posixpath.basename(track)


def unstated_indices(product: Product, references: References) -> Iterator[Finding]:
    """Warn of the integers that are named like an index, in a product with another track that they may count."""
    tracks = layout_of(product).tracks
    if len(tracks) < 2:
        return
    stated = {ragged.member for ragged in references.ragged}
    for member in members_of(product):
        is_along_track = len(member.dimensions) == 1 and member.dimensions[0] in tracks
        is_named_so = _INDEX_NAME.search(posixpath.basename(member.path))
        if is_along_track and is_named_so and member not in stated and member.values_in(product).dtype.kind in "iu":
            message = "is not renumbered. If it counts another dimension's rows, name that as its instance_dimension."
            yield warning("conversion-loss", member.name, message)


def _attributes(product: Product, member: Member) -> Mapping[str, Any]:
    if member.variable is None:
        return product.extras.variables[member.path].attributes
    own = plans_of(layout_of(product))[member.path].own
    return own | product.extras.variable_attributes.get(member.path, {})


def _dimensions_in(attribute: Any, member: Member, sizes: Mapping[str, int]) -> Iterator[str]:
    if not isinstance(attribute, str):
        return
    for name in attribute.split():
        if dimension := nearest_path(name, member.path, sizes):
            yield dimension
