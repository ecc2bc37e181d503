"""The BUFR container: rows of cells as subsets, and whole rows as messages."""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.common.findings import Finding, error, warning
from eoscribe.common.messages import counted, quoted
from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.contents import Change, Contents
from eoscribe.contents.variables import StoredVariable
from eoscribe.files.atomic import write_pieces
from eoscribe.files.source import Source
from eoscribe.formats.bufr import framing, library
from eoscribe.formats.bufr.bulletins import Bulletin, are_outdated, as_lines, bulletins_of, dated, enveloped
from eoscribe.formats.bufr.columns import Table, to_columns
from eoscribe.formats.bufr.elements import DATE_AND_TIME, NO_TIME, elements_of
from eoscribe.formats.bufr.framing import Identification, Message
from eoscribe.formats.bufr.template import columns_of, groups_of, replication_counts
from eoscribe.parallel.threads import run_in_order
from eoscribe.schema.container import Container, SaveOptions
from eoscribe.schema.format_settings import FormatSettings
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Variable
from eoscribe.stored.plan import plans_of

# Memory for each value while it is read. For uncompressed data ecCodes makes an object of every one.
_BYTES_PER_VALUE = 40
_BYTES_PER_UNCOMPRESSED_VALUE = 3000
_EPOCH = datetime(1970, 1, 1)
_HEADINGS = "bulletin_heading"
_TYPICAL_TIME_MARGIN = 3600  # s from the data, within which the time in section 1 counts as its own
_MOST_LISTED_SUBSETS = 4096  # a bulletin that the header lists stays one message up to this size


def _attributes(variable: Variable, stored: Array) -> dict[str, Stored]:
    return {"descriptor": " ".join(element.descriptor for element in elements_of(variable.codec))}


def _describe_storage(variable: Variable) -> dict[str, Any]:
    first, *others = elements_of(variable.codec)
    bits = f"{first.descriptor} to {others[-1].descriptor}" if others else f"{first.descriptor}, {first.width} bits"
    return {"type": bits, "offset": first.reference / 10**first.scale, "fill": "all ones"}


class Bufr(Container):
    """Compressed edition 4 messages of one sequence of descriptors.

    The product declares its variables in the order of the expanded sequence, by row and cell. Neighbours with a
    third dimension are repeated together; by delayed replication if its size is not fixed. `cell_number` is the
    variable that counts the cells of each row from 1. The header's implied fields that are named as in
    `Identification` go to section 1. The rows are shared evenly among messages of at most `most_subsets`.
    An implied field `bulletin_heading`, of `BulletinHeadings`, puts each message in a GTS bulletin.

    The data is packed and unpacked with the master tables of `table_version`, whichever version a message states.
    The sequence must therefore have the same bits in all of them.
    """

    settings = FormatSettings(description="BUFR edition 4", attributes=_attributes, describe_storage=_describe_storage)

    def __init__(
        self, *descriptors: str, data_category: int, table_version: int, cell_number: str, most_subsets: int
    ) -> None:
        self.descriptors = descriptors
        self.data_category = data_category
        self.table_version = table_version
        self.cell_number = cell_number
        self.most_subsets = most_subsets

    def check_declaration(self, layout: Layout) -> None:
        swath = layout.variables[0].dimensions[:2]
        for variable in layout.variables:
            elements_of(variable.codec)
            if variable.optional or len(variable.dimensions) not in (2, 3) or variable.dimensions[:2] != swath:
                raise TypeError(f"{variable.name}: a BUFR variable is in every subset, by row and cell")
        if not any(variable.codec is DATE_AND_TIME for variable in layout.variables):
            raise TypeError("a BUFR product needs a variable of DATE_AND_TIME, for section 1")

    def recognise(self, source: Source, layout: Layout) -> float:
        messages = source.parsed(framing.messages_in)
        if any(message.descriptors == self.descriptors for message in messages):
            return 1
        return 0.001 if messages else 0  # if no product does better, `load` says what the file holds

    def load(self, source: Source, layout: Layout) -> Contents:
        messages = self._messages(source)
        table = self._unpack(messages, source, layout)
        flat = {}
        for variable in layout.variables:
            try:
                flat[variable.name] = table.stored(variable)
            except ValueError as reason:
                raise source.error("unstorable", f"{variable.name} {reason}.") from None
        cells = self._row_length(flat[self.cell_number][:, 0], source, layout)
        contents = Contents(implied=attrs.asdict(messages[min(messages)].identification))
        plans = plans_of(layout)
        for variable in layout.variables:
            numbers = flat[variable.name]
            plan = plans[variable.name]
            data = numbers.reshape((-1, cells, numbers.shape[1])[: len(plan.dimensions)])
            contents.variables[variable.name] = StoredVariable(plan.dimensions, data, dict(plan.own))
            contents.dimensions.update(zip(plan.dimensions, data.shape, strict=True))
        self._keep_headings(contents, list(messages.values()), layout)
        self._note_departures(contents, messages, layout)
        return contents

    def check_contents(self, contents: Contents, layout: Layout) -> Iterator[Finding]:
        declared = {variable.name for variable in layout.variables}
        extras = [*contents.attributes, *(name for name in contents.variables if name not in declared)]
        for name, variable in contents.variables.items():
            extras += [f"{name}:{key}" for key in variable.attributes if key != "descriptor"]
        for name in extras:
            yield error("unstorable", f"extras[{quoted(name)}]", "has no place in a BUFR message.")
        if are_outdated(contents.implied.get(_HEADINGS), _times(contents, layout)):
            message = "lists times that are not the rows'. Each row gets the nearest heading."
            yield warning("attribute-value", f"header.{_HEADINGS}", message)

    def save(self, contents: Contents, layout: Layout, path: Path, options: SaveOptions) -> None:
        jobs = list(self._jobs(contents, layout))
        most = min(len(jobs) // 2, library.MOST_IDLE)  # a thread does not repay its start with one message
        with contextlib.closing(run_in_order(jobs, options.threads, most)) as messages:
            write_pieces(path, messages, gzip=options.compress)

    def _jobs(self, contents: Contents, layout: Layout) -> Iterator[Callable[[], bytes]]:
        """Yield a function for each message, which returns its bytes."""
        groups = groups_of(layout)
        counts = tuple(contents.dimensions[group.dimension.name] if group.dimension else 1 for group in groups)
        factors = tuple(count for group, count in zip(groups, counts, strict=True) if group.delayed)
        columns = to_columns(contents, layout, columns_of(layout, counts))
        stated = {key: value for key, value in contents.implied.items() if key in attrs.fields_dict(Identification)}
        identification = Identification(**stated | {"data_category": self.data_category})
        times = _times(contents, layout)
        for number, (heading, first, last) in enumerate(self._plan(contents.implied.get(_HEADINGS), times), 1):
            start = first * times.shape[1]
            stop = last * times.shape[1]
            own = [column[start:stop] if isinstance(column, np.ndarray) else column for column in columns]
            shape = library.MessageShape(self.descriptors, self.table_version, factors, stop - start)
            yield partial(_message, identification, _earliest(times[first:last], times), shape, own, heading, number)

    def _plan(self, headings: str | None, times: Array) -> Iterator[Bulletin]:
        """Yield the rows of each message, with its whole heading."""
        is_listed = " from " in (headings or "")
        most_rows = max((_MOST_LISTED_SUBSETS if is_listed else self.most_subsets) // times.shape[1], 1)
        for heading, first, last in bulletins_of(headings, times):
            step = math.ceil((last - first) / math.ceil((last - first) / most_rows))
            for start in range(first, last, step):
                stop = min(start + step, last)
                yield Bulletin(heading and dated(heading, _earliest(times[start:stop], times)), start, stop)

    def _keep_headings(self, contents: Contents, messages: list[Message], layout: Layout) -> None:
        """Hand the header the shortest text from which a rewrite makes the same bulletins."""
        first = next((message.heading for message in messages if message.heading), None)
        if first is None:
            return
        times = _times(contents, layout)
        ends = np.cumsum([0, *(message.subsets for message in messages)]) // times.shape[1]
        found = [
            Bulletin(message.heading, int(start), int(stop))
            for message, start, stop in zip(messages, ends, ends[1:], strict=False)
        ]
        without_time = " ".join(first.split()[:2])
        for text in (without_time, first, as_lines(found, times)):
            contents.implied[_HEADINGS] = text or None
            if list(self._plan(text, times)) == found:
                return
        contents.changes.append(Change("bulletin headings", _listed(found), _listed(self._plan(text, times))))

    def _messages(self, source: Source) -> dict[int, Message]:
        """Return the messages that hold data, by their place in the file."""
        messages = {i: message for i, message in enumerate(source.parsed(framing.messages_in)) if message.subsets}
        for index, message in messages.items():
            if message.descriptors != self.descriptors:
                found = " ".join(message.descriptors[:24])
                more = " ..." if len(message.descriptors) > 24 else ""
                reason = f"BUFR message {index + 1} has the descriptors {found}{more}"
                raise source.error("unknown-product", f"{reason}; expected {' '.join(self.descriptors)}.")
        if not messages:
            raise source.error("unreadable", "has no BUFR message with data in it.")
        return messages

    def _unpack(self, messages: dict[int, Message], source: Source, layout: Layout) -> Table:
        index = 0
        counts = {}
        try:
            for index, message in messages.items():
                counts[index] = replication_counts(message, layout)
            most = tuple(map(max, zip(*counts.values(), strict=True)))
            subsets = sum(message.subsets for message in messages.values())
            most_uncompressed = max(0 if message.compressed else message.subsets for message in messages.values())
            per_column = subsets * _BYTES_PER_VALUE + most_uncompressed * _BYTES_PER_UNCOMPRESSED_VALUE
            source.check_size_limit(per_column * len(columns_of(layout, most).elements))
            table = Table(layout, most, subsets)
            for index, message in messages.items():
                table.add(library.unpack(message, self.table_version), columns_of(layout, counts[index]))
        except ValueError as reason:
            raise framing.damaged(source, index, reason) from reason
        return table

    def _row_length(self, numbers: Array, source: Source, layout: Layout) -> int:
        cells = int(numbers.max())
        across = layout.variables[0].dimensions[1]
        if not across.allows(cells) or numbers.size % cells or (numbers.reshape(-1, cells) - 1 != range(cells)).any():
            reason = f"{self.cell_number} does not count whole rows of {across.sizes_text} cells"
            raise source.error("shape", f"{reason} in the file's {counted(numbers.size, 'subset')}.")
        return cells

    def _note_departures(self, contents: Contents, messages: dict[int, Message], layout: Layout) -> None:
        """Report how the messages differ from those that are written, and what a rewrite therefore changes."""
        departures = dict(departure for message in messages.values() for departure in self._departures(message))
        contents.findings += departures.keys()
        contents.findings += _other_dates(messages, _times(contents, layout).reshape(-1))
        contents.changes += departures.values()
        if len({message.identification for message in messages.values()}) > 1:
            loss = "is not the same in every message. A rewrite gives them all the first one's."
            contents.report_unread(warning("container", "section 1", loss))
        if any(message.has_local_section for message in messages.values()):
            loss = "holds a centre's local data. A rewrite leaves it out."
            contents.report_unread(warning("container", "section 2", loss))

    def _departures(self, message: Message) -> Iterator[tuple[Finding, Change]]:
        if message.edition != 4:
            # Real archives have edition 3, and so it is no error.
            finding = warning("container", "file", f"is BUFR edition {message.edition}; expected edition 4.")
            yield finding, Change("file", f"in BUFR edition {message.edition}", "edition 4")
        category = message.identification.data_category
        if category != self.data_category:
            finding = error("container", "section 1", f"has data category {category}; expected {self.data_category}.")
            yield finding, Change("section 1", f"with data category {category}", str(self.data_category))
        if not message.compressed:
            finding = warning("container", "section 4", "is not compressed.")
            yield finding, Change("section 4", "without compression", "compressed")


def _message(
    identification: Identification,
    time: datetime,
    shape: library.MessageShape,
    columns: list[library.Values],
    heading: str | None,
    number: int,
) -> bytes:
    data = library.pack(shape, columns)
    message = Message(identification=identification, descriptors=shape.descriptors, subsets=shape.subsets, data=data)
    raw = framing.frame(message, time)
    return enveloped(raw, heading, number) if heading else raw


def _listed(bulletins: Iterable[Bulletin]) -> str:
    return quoted(", ".join(bulletin.heading or "none" for bulletin in bulletins), 200)


def _other_dates(messages: dict[int, Message], times: Array) -> list[Finding]:
    """Report the first message whose section 1 has a time that is not typical of its data."""
    start = 0
    for index, message in messages.items():
        own = times[start : start + message.subsets]
        start += message.subsets
        known = own[own != NO_TIME]
        if known.size and not _is_typical(message.time, known):
            found = f"has the time {message.time.isoformat()}" if message.time else "has no valid time"
            first = np.datetime64(int(known.min()), "s")
            reason = f"{found} in message {index + 1}, whose data is from {first}."
            return [warning("derived-mismatch", "section 1", reason)]
    return []


def _is_typical(time: datetime | None, stored_times: Array) -> bool:
    if time is None:
        return False
    stated = (time - _EPOCH).total_seconds()
    return int(stored_times.min()) - _TYPICAL_TIME_MARGIN <= stated <= int(stored_times.max()) + _TYPICAL_TIME_MARGIN


def _times(contents: Contents, layout: Layout) -> Array:
    return next(
        contents.variables[variable.name].data for variable in layout.variables if variable.codec is DATE_AND_TIME
    )


def _earliest(own: Array, everywhere: Array) -> datetime:
    """Return the time for section 1: the message's earliest, or the file's if it has none."""
    known = own[own != NO_TIME]
    if not known.size:
        known = everywhere[everywhere != NO_TIME]
    return _EPOCH + timedelta(seconds=int(known.min()) if known.size else 0)
