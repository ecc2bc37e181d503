"""ASCAT BUFR granules, beside bare ecCodes calls that are handed their columns ready-made."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import eccodes
import numpy as np

from benchmarks.harness import Case, Peer
from eoscribe.products import AscatBufr

HEADER = ("masterTablesVersionNumber", "bufrHeaderCentre", "dataCategory", "numberOfSubsets", "compressedData")


def _messages(path: Path) -> Iterator[tuple[dict[str, int], dict[str, Any]]]:
    """Yield the header and the columns of each message. A constant column has one value."""
    with path.open("rb") as file:
        while (handle := eccodes.codes_bufr_new_from_file(file)) is not None:
            eccodes.codes_set(handle, "skipExtraKeyAttributes", 1)
            eccodes.codes_set(handle, "unpack", 1)
            keys, columns = eccodes.codes_bufr_keys_iterator_new(handle), {}
            while eccodes.codes_bufr_keys_iterator_next(keys):
                if (key := eccodes.codes_bufr_keys_iterator_get_name(keys)).startswith("#"):
                    columns[key] = eccodes.codes_get_double_array(handle, key)
            yield {key: eccodes.codes_get(handle, key) for key in HEADER}, columns
            eccodes.codes_bufr_keys_iterator_delete(keys)
            eccodes.codes_release(handle)


def _new_handle(header: dict[str, int], ambiguities: int) -> int:
    handle = eccodes.codes_bufr_new_from_samples("BUFR4")
    for key, value in header.items():
        eccodes.codes_set(handle, key, value)
    eccodes.codes_set_array(handle, "inputDelayedDescriptorReplicationFactor", [ambiguities])
    eccodes.codes_set(handle, "unexpandedDescriptors", 312061)
    return handle


def _prepare(product: AscatBufr, ours: Path, *, tuned: bool) -> Callable[[Path], None]:
    messages, ambiguities = list(_messages(ours)), product.wind_speed.shape[-1]
    for header, columns in messages:
        del columns["#1#delayedDescriptorReplicationFactor"]
        if tuned:
            header["skipExtraKeyAttributes"] = 1
        else:
            columns |= {key: np.resize(values, header["numberOfSubsets"]) for key, values in columns.items()}

    def write(path: Path) -> None:
        with path.open("wb") as file:
            for header, columns in messages:
                handle = _new_handle(header, ambiguities)
                for key, values in columns.items():
                    eccodes.codes_set_double_array(handle, key, values)
                eccodes.codes_set(handle, "pack", 1)
                file.write(eccodes.codes_get_message(handle))
                eccodes.codes_release(handle)

    return write


PEERS = (
    # The product's columns at full length, and ecCodes as it comes.
    Peer("ecCodes", partial(_prepare, tuned=False), lambda path: list(_messages(path)), at_least=1 / 1.25),
    # Constant columns given as one value, and no keys made for the elements' attributes.
    Peer("ecCodes, tuned", partial(_prepare, tuned=True)),
)

CASES = [Case("ascat-bufr", AscatBufr, PEERS), Case("ascat-bufr, coastal", AscatBufr, PEERS, variant="coastal")]
