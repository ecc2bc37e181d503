"""The xarray engine `eoscribe`. xarray imports this module through its entry point, so it loads little else."""

from collections.abc import Iterable
from typing import Any

import xarray
from xarray.backends import BackendEntrypoint

_DECODING = ("mask_and_scale", "decode_times", "decode_timedelta", "use_cftime", "concat_characters", "decode_coords")


class Engine(BackendEntrypoint):
    """`xarray.open_dataset(path, engine="eoscribe")` gives `to_xarray(read(path))`, and reads values on demand.

    `xarray.open_datatree` gives the same variables in the file's groups.
    """

    description = "Satellite products that eoscribe knows, in NetCDF, HDF5, BUFR or binary records"
    open_dataset_parameters = ("filename_or_obj", "drop_variables", "group", "max_bytes", *_DECODING)
    supports_groups = True

    def open_dataset(self, filename_or_obj: Any, **options: Any) -> xarray.Dataset:
        return _open(filename_or_obj, options.get("group") is not None, **options)[""]

    def open_groups_as_dict(self, filename_or_obj: Any, **options: Any) -> dict[str, xarray.Dataset]:
        return {f"/{path}": dataset for path, dataset in _open(filename_or_obj, True, **options).items()}

    def open_datatree(self, filename_or_obj: Any, **options: Any) -> xarray.DataTree:
        groups = self.open_groups_as_dict(filename_or_obj, **options)
        tree = xarray.DataTree.from_dict(groups)
        tree.set_close(groups["/"].close)
        return tree


def _open(
    file: Any,
    grouped: bool,
    /,
    *,
    drop_variables: str | Iterable[str] | None = None,
    group: str | None = None,
    max_bytes: int | None = None,
    **decoding: Any,
) -> dict[str, xarray.Dataset]:
    from eoscribe.interop.lazy_datasets import open_lazily
    from eoscribe.interop.xarray_options import Options

    if unknown := decoding.keys() - _DECODING:
        raise TypeError(f"the engine eoscribe has no option {', '.join(sorted(unknown))}")
    return open_lazily(file, max_bytes, Options(drop_variables, group, decoding), grouped=grouped)
