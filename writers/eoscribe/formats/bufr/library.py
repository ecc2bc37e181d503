"""Every call to ecCodes. It packs and unpacks whole columns, and never sees a file's own bytes around the data."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import attrs
import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.common.errors import MissingExtraError, import_extra
from eoscribe.formats.bufr import framing
from eoscribe.formats.bufr.framing import Identification, Message
from eoscribe.parallel.libraries import eccodes_calls

MISSING = -1e100  # ecCodes' own mark. It would turn a column with a NaN into zeros.

# A column: contiguous float64 with a value for each subset, one value for all, or None for a replication factor.
Values = Array | float | None

MOST_IDLE = 8  # encoders that are kept for later; one takes a few megabytes

_idle: list["_Encoder"] = []


@attrs.frozen
class MessageShape:
    """What decides the columns of a message, and their length."""

    descriptors: tuple[str, ...]
    table_version: int
    replication_factors: tuple[int, ...]
    subsets: int


class _Encoder:
    """An ecCodes handle for messages of one shape. It is used again, by one thread at a time."""

    def __init__(self, shape: MessageShape) -> None:
        self.shape = shape
        eccodes = _eccodes()
        self._eccodes = eccodes
        self._is_thread_safe = _is_built_for_threads(eccodes)
        handle = eccodes.codes_bufr_new_from_samples("BUFR4")
        self._handle = handle
        eccodes.codes_set_long(handle, "masterTablesVersionNumber", shape.table_version)
        eccodes.codes_set_long(handle, "localTablesVersionNumber", 0)
        eccodes.codes_set_long(handle, "numberOfSubsets", shape.subsets)
        eccodes.codes_set_long(handle, "compressedData", 1)
        eccodes.codes_set_long(handle, "skipExtraKeyAttributes", 1)
        if shape.replication_factors:
            eccodes.codes_set_long_array(handle, "inputDelayedDescriptorReplicationFactor", shape.replication_factors)
        eccodes.codes_set_long_array(handle, "unexpandedDescriptors", [int(code) for code in shape.descriptors])
        self._keys = [key for key in self._all_keys() if key.startswith("#")]
        self._constants: dict[str, float] = {}  # what the handle holds already

    def pack(self, columns: Sequence[Values]) -> bytes:
        eccodes = self._eccodes
        handle = self._handle
        with eccodes_calls(in_parallel=self._is_thread_safe):  # packing shares nothing between handles
            for key, column in zip(self._keys, columns, strict=True):
                if isinstance(column, np.ndarray):
                    eccodes.codes_set_double_array(handle, key, column)
                    self._constants.pop(key, None)
                elif column is not None and column != self._constants.get(key):
                    eccodes.codes_set_double_array(handle, key, [column])
                    self._constants[key] = column
            eccodes.codes_set_long(handle, "pack", 1)
            return framing.parse(eccodes.codes_get_message(handle)).data

    def release(self) -> None:
        self._eccodes.codes_release(self._handle)

    def _all_keys(self) -> Iterator[str]:
        """Ask ecCodes for its names of the columns, so that none is written down here."""
        iterator = self._eccodes.codes_bufr_keys_iterator_new(self._handle)
        while self._eccodes.codes_bufr_keys_iterator_next(iterator):
            yield self._eccodes.codes_bufr_keys_iterator_get_name(iterator)
        self._eccodes.codes_bufr_keys_iterator_delete(iterator)


def _eccodes() -> Any:
    try:
        return import_extra("eccodes", "bufr")
    except RuntimeError as cause:  # the Python package is there, but not its library
        raise MissingExtraError("bufr", "the ecCodes library") from cause


def _is_built_for_threads(eccodes: Any) -> bool:
    """Return whether ecCodes is thread-safe, as the library in the wheels is."""
    try:
        return "ECCODES_THREADS" in eccodes.codes_get_features(eccodes.CODES_FEATURES_ENABLED).split()
    except AttributeError:  # an older library cannot say
        return False


def pack(shape: MessageShape, columns: Sequence[Values]) -> bytes:
    """Return the compressed data of one message."""
    with eccodes_calls():
        spare = [index for index, encoder in enumerate(_idle) if encoder.shape == shape]
        encoder = _idle.pop(spare[-1]) if spare else _Encoder(shape)
    data = encoder.pack(columns)  # after a failure the handle's state is unknown, so it is not kept
    with eccodes_calls():
        _idle.append(encoder)
        if len(_idle) > MOST_IDLE:
            _idle.pop(0).release()
    return data


def unpack(message: Message, table_version: int) -> Array:
    """Return a message's values as (subset, column), or raise ValueError. Call `replication_counts` on it first."""
    eccodes = _eccodes()
    plain = attrs.evolve(message, identification=Identification(master_table_version=table_version))
    raw = framing.frame(plain, datetime(2000, 1, 1))
    try:
        with eccodes_calls():
            handle = eccodes.codes_new_from_message(raw)
            try:
                eccodes.codes_set_long(handle, "skipExtraKeyAttributes", 1)
                eccodes.codes_set_long(handle, "unpack", 1)
                # Unlike the keys of single elements, this one gives a constant column its full length.
                values: Array = eccodes.codes_get_double_array(handle, "numericValues")
            finally:
                eccodes.codes_release(handle)
    except eccodes.CodesInternalError as cause:
        raise ValueError(f"is refused by ecCodes ({cause})") from cause
    return values.reshape(message.subsets, -1)
