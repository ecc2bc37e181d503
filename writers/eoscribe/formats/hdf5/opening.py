"""The way into an HDF5 or netCDF-4 file. h5py is loaded only for a file that has the signature."""

from eoscribe.files.source import Source
from eoscribe.formats.hdf5.structure import Node, user_block_size


def nodes_in(source: Source, *, exact: bool = False) -> dict[str, Node] | None:
    """Return a file's objects by path, parents first, or None if it is not HDF5. The root's path is empty.

    Unless it is `exact`, which is slower, an attribute of one value has no shape.
    """
    if user_block_size(source) is None:
        return None
    from eoscribe.formats.hdf5.walking import walk

    return walk(source, exact=exact)
