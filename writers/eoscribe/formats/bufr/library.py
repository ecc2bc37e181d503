"""Every call to ecCodes. It packs and unpacks whole columns, and never sees a file's own bytes around the data."""

import contextlib
import functools
import threading
import weakref
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import attrs
import numpy as np

from eoscribe.formats.bufr import framing
from eoscribe.formats.bufr.framing import Identification, Message
from eoscribe.model.codec import Array
from eoscribe.model.errors import MissingExtraError, import_extra

MISSING = -1e100  # ecCodes' own mark. It would turn a column with a NaN into zeros.

_LOCK = threading.Lock()  # only some builds of ecCodes are safe in threads


@attrs.frozen
class Form:
    """What decides the columns of a message, and their length."""

    descriptors: tuple[str, ...]
    table_version: int
    replication_factors: tuple[int, ...]
    subsets: int


class _Encoder:
    """An ecCodes handle for messages of one form. Making one takes as long as packing, so it is used again."""

    def __init__(self, form: Form) -> None:
        self._eccodes = eccodes = _eccodes()
        self._handle = handle = eccodes.codes_bufr_new_from_samples("BUFR4")
        weakref.finalize(self, eccodes.codes_release, handle).atexit = False
        eccodes.codes_set_long(handle, "masterTablesVersionNumber", form.table_version)
        eccodes.codes_set_long(handle, "localTablesVersionNumber", 0)
        eccodes.codes_set_long(handle, "numberOfSubsets", form.subsets)
        eccodes.codes_set_long(handle, "compressedData", 1)
        eccodes.codes_set_long(handle, "skipExtraKeyAttributes", 1)
        if form.replication_factors:
            eccodes.codes_set_long_array(handle, "inputDelayedDescriptorReplicationFactor", form.replication_factors)
        eccodes.codes_set_long_array(handle, "unexpandedDescriptors", [int(code) for code in form.descriptors])
        self._keys = [key for key in self._all_keys() if key.startswith("#")]

    def pack(self, columns: Sequence[Array | None]) -> bytes:
        for key, column in zip(self._keys, columns, strict=True):
            if column is not None:
                self._eccodes.codes_set_double_array(self._handle, key, column)
        self._eccodes.codes_set_long(self._handle, "pack", 1)
        return framing.parse(self._eccodes.codes_get_message(self._handle)).data

    def _all_keys(self) -> Iterator[str]:
        """Ask ecCodes for its names of the columns, so that none is written down here."""
        iterator = self._eccodes.codes_bufr_keys_iterator_new(self._handle)
        while self._eccodes.codes_bufr_keys_iterator_next(iterator):
            yield self._eccodes.codes_bufr_keys_iterator_get_name(iterator)
        self._eccodes.codes_bufr_keys_iterator_delete(iterator)


_encoder = functools.lru_cache(maxsize=4)(_Encoder)


def _eccodes() -> Any:
    try:
        return import_extra("eccodes", "bufr")
    except RuntimeError as cause:  # the Python package is there, but not its library
        raise MissingExtraError("bufr", "the ecCodes library") from cause


def pack(form: Form, columns: Sequence[Array | None]) -> bytes:
    """Return the compressed data of one message.

    A column is contiguous float64, with a value for each subset or one for all. A replication factor's is None.
    """
    with _LOCK:
        return _encoder(form).pack(columns)


def unpack(message: Message, table_version: int) -> Array:
    """Return the values of a message that has passed `survey`, as (subset, column). Raise ValueError on failure."""
    eccodes = _eccodes()
    plain = attrs.evolve(message, identification=Identification(master_table_version=table_version))
    raw = framing.frame(plain, datetime(2000, 1, 1))
    try:
        with _LOCK, _released(eccodes, eccodes.codes_new_from_message(raw)) as handle:
            eccodes.codes_set_long(handle, "skipExtraKeyAttributes", 1)
            eccodes.codes_set_long(handle, "unpack", 1)
            # Unlike the keys of single elements, this one gives a constant column its full length.
            return np.reshape(eccodes.codes_get_double_array(handle, "numericValues"), (message.subsets, -1))
    except eccodes.CodesInternalError as cause:
        raise ValueError(f"is refused by ecCodes ({cause})") from cause


@contextlib.contextmanager
def _released(eccodes: Any, handle: int) -> Iterator[int]:
    try:
        yield handle
    finally:
        eccodes.codes_release(handle)
