"""Telling the other files in a directory from products that cannot be read."""

from eoscribe import catalog
from eoscribe.files.listing import Listed
from eoscribe.files.paths import FILE_SUFFIXES, stamp_of


def is_unrelated_file(file: Listed, code: str) -> bool:
    """Return whether a file that was refused with a finding's code is something else, such as a README.

    One that was asked for by name, or is named like a product, is a failure.
    """
    name = file.place.name
    stamp = stamp_of(file.place)
    is_other = code == "unknown-product" or (stamp is not None and not stamp[0])
    if file.was_named or name.lower().endswith(FILE_SUFFIXES) or not is_other:
        return False
    return all(layout.filename.parse(name) is None for layout in catalog.layouts())
