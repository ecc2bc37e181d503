"""The options of xarray's `open_dataset` and `open_datatree`: each is honoured or refused."""

from collections.abc import Iterable
from posixpath import join
from typing import Any

import attrs
import xarray
from xarray.coders import CFDatetimeCoder

from eoscribe.common.errors import UsageError
from eoscribe.common.messages import quoted, suggestion
from eoscribe.interop.assembly import LABEL_START
from eoscribe.interop.join_labels import with_packing_labels

_ONLY_DATETIME64 = "gives times as datetime64[ns]"
# For each option, the values that are honoured, and what the engine does that rules out the others.
_HONOURED: dict[str, tuple[tuple[Any, ...], str]] = {
    "mask_and_scale": ((True,), "gives values in physical units, with NaN where they are missing"),
    "decode_times": ((True,), _ONLY_DATETIME64),
    "use_cftime": ((False,), _ONLY_DATETIME64),
    "decode_timedelta": ((True, False), "takes only True or False"),
    "concat_characters": ((True,), "gives text as strings"),
    "decode_coords": ((True, False, "coordinates"), "makes coordinates of time and position only"),
}


def _names(given: str | Iterable[str] | None) -> frozenset[str]:
    if given is None:
        return frozenset()
    return frozenset([given] if isinstance(given, str) else map(str, given))


@attrs.frozen
class Options:
    """What to make of a file's datasets. `decoding` has xarray's options by name. None is as not given."""

    dropped: frozenset[str] = attrs.field(converter=_names)
    group: str | None
    decoding: dict[str, Any]

    def __attrs_post_init__(self) -> None:
        for name, value in self.decoding.items():
            honoured, reason = _HONOURED[name]
            is_usual_coder = isinstance(value, CFDatetimeCoder) and value.time_unit == "ns" and not value.use_cftime
            if value is not None and value not in honoured and not is_usual_coder:
                raise UsageError(
                    f"the engine eoscribe cannot honour {name}={quoted(value)}: it {reason}. "
                    'Leave the option out, or open a NetCDF or HDF5 file as it is stored with engine="netcdf4"'
                )

    def apply(self, groups: dict[str, xarray.Dataset]) -> dict[str, xarray.Dataset]:
        """Return the chosen group, as "", and those below it."""
        top = (self.group or "").strip("/")
        prefix = join(top, "")
        chosen = {}
        for path, dataset in groups.items():
            if path == top:
                chosen[""] = self._decoded(path, dataset)
            elif path.startswith(prefix):
                chosen[path.removeprefix(prefix)] = self._decoded(path, dataset)
        if not chosen:
            raise UsageError(f"the product has no group {quoted(self.group)}.{suggestion(top, groups)}")
        return {"": xarray.Dataset()} | chosen

    def _decoded(self, group: str, dataset: xarray.Dataset) -> xarray.Dataset:
        dropped = {path.lstrip("/") for path in self.dropped}
        dataset = dataset.drop_vars([n for n in dataset.variables if dropped & {n, join(group, str(n))}])
        # The fields are decoded already. This reaches the extra variables, and numbers that count time.
        asked = {name: bool(self.decoding.get(name)) for name in ("mask_and_scale", "decode_times", "decode_timedelta")}
        if any(asked.values()):
            dataset = xarray.decode_cf(
                dataset,
                mask_and_scale=asked["mask_and_scale"] or asked["decode_times"],  # a fill is no time
                decode_times=asked["decode_times"],
                decode_timedelta=asked["decode_timedelta"],
                concat_characters=False,
                decode_coords=False,
            )
        if self.decoding.get("decode_coords") is False:
            coordinates = [name for name in dataset.coords if name not in dataset.xindexes]
            dataset = dataset.reset_coords([name for name in coordinates if LABEL_START not in str(name)])
        return with_packing_labels(dataset)
