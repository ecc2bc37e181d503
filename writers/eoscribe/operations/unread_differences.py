"""Comparing the parts of two files that their products do not hold."""

import hashlib
from collections.abc import Collection, Iterator

from eoscribe.common.findings import warning
from eoscribe.common.reporting import warn
from eoscribe.files.opening import open_source
from eoscribe.files.paths import PathLike
from eoscribe.formats.hdf5.nodes import user_block_size
from eoscribe.operations.differences import Allowance, Difference
from eoscribe.rewrite.origin import origin_of
from eoscribe.schema.product import Product

_BLOCK = 1 << 20
_WHOLE_FILE = ""  # no part has this location


def unread_differences(
    products: tuple[Product, Product], files: tuple[PathLike, PathLike], allowance: Allowance
) -> Iterator[Difference]:
    """Yield a difference for each such part, unless both files are shown to have the same."""
    in_a = _unread(products[0], allowance)
    in_b = _unread(products[1], allowance)
    shared = in_a.keys() & in_b.keys()
    first = _digests(files[0], shared)
    second = _digests(files[1], shared)
    for location in in_a | in_b:
        field = f"unread.{location}"
        if location not in shared:
            yield Difference(field, f"only in the {'first' if location in in_a else 'second'}")
        elif location in first and location in second:
            if first[location] != second[location]:
                yield Difference(field, "differs")
        elif _WHOLE_FILE not in first or first[_WHOLE_FILE] != second.get(_WHOLE_FILE):
            yield Difference(field, "cannot be compared: it is not read, and the files' bytes differ")


def warn_of_unread(products: tuple[Product, Product], allowance: Allowance) -> None:
    """Warn of the parts that were left behind when both products were read."""
    in_b = _unread(products[1], allowance)
    for location, code in _unread(products[0], allowance).items():
        if location in in_b and origin_of(products[0]).path != origin_of(products[1]).path:
            warn(warning(code, location, "is not held by the products, and so is not compared. Give diff both files."))


def _unread(product: Product, allowance: Allowance) -> dict[str, str]:
    """Return the finding's code for each location that was not read."""
    findings = origin_of(product).unread
    return {each.location: each.code for each in findings if not allowance.ignores(f"unread.{each.location}")}


def _digests(file: PathLike, locations: Collection[str]) -> dict[str, bytes]:
    """Return a digest of the whole file, and of each part that can be told apart, as only those of HDF5 can."""
    if not locations:
        return {}
    with open_source(file) as source:
        whole = hashlib.sha256()
        for offset in range(0, source.size, _BLOCK):
            whole.update(source.read(offset, _BLOCK))
        digests = {_WHOLE_FILE: whole.digest()}
        if user_block_size(source) is not None:
            from eoscribe.formats.hdf5.unread_parts import unread_digests

            digests |= unread_digests(source, locations)
        return digests
