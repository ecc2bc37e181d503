"""Messages in a file, and the sections around their data. Nothing here needs ecCodes."""

import re
import struct
from collections.abc import Iterator
from datetime import datetime

import attrs

from eoscribe.files.source import Source
from eoscribe.formats.bufr.bulletins import heading_before

START = b"BUFR"
START_WITHIN = 1024  # bytes of a file, since a heading may come first
END = b"7777"

_BULLETIN = re.compile(rb"[\x01\x03\r\n -~]*")
_LONGEST_GAP = 128  # bytes other than padding; a bulletin's heading and ending take about 50
_HAS_LOCAL_SECTION = 0x80  # a flag of section 1
_OBSERVED = 0x80  # flags of section 3
_COMPRESSED = 0x40
# Section 1, from the master table's number to its version.
_IDENTIFICATION = {3: struct.Struct(">3xBBBBBBBB"), 4: struct.Struct(">3xBHHBBBBBB")}


@attrs.frozen(kw_only=True)
class Identification:
    """What section 1 says of a message, besides its time. 255 is an undefined sub-category."""

    centre: int = 65535
    sub_centre: int = 0
    update_sequence_number: int = 0
    data_category: int = 255
    international_sub_category: int = 255
    local_sub_category: int = 255
    master_table_version: int = 13


@attrs.frozen(kw_only=True)
class Message:
    """One message. `data` is section 4 without its four leading bytes, and a descriptor is FXXYYY."""

    identification: Identification
    descriptors: tuple[str, ...]
    subsets: int
    data: bytes = attrs.field(repr=False)
    compressed: bool = True
    edition: int = 4
    has_local_section: bool = False
    time: datetime | None = None  # of section 1; None if it is no time
    heading: str | None = None  # of the bulletin around it


def is_bufr(source: Source) -> bool:
    """Tell BUFR from a file of another format that merely has the word in its header."""
    data = source.head()
    start = data.find(START, 0, START_WITHIN)
    if start <= 0:
        return start == 0
    if data[start + 7 : start + 8] not in (b"\3", b"\4"):
        return False
    end = start + max(_length(data, start + 4), 8)
    return bool(_BULLETIN.fullmatch(data, 0, start)) or source.read(end - len(END), len(END)) == END


def messages_in(source: Source) -> list[Message]:
    """Return every message of a file, or none if it is not BUFR."""
    if not is_bufr(source):
        return []
    messages: list[Message] = []
    try:
        for gap, raw in _split(source.whole()):
            messages.append(attrs.evolve(parse(raw), heading=heading_before(gap)))
    except EOFError as reason:
        raise source.error("truncated", f"is truncated: message {len(messages) + 1} {reason}.") from None
    except ValueError as reason:
        raise damaged(source, len(messages), reason) from None
    return messages


def damaged(source: Source, index: int, reason: Exception) -> Exception:
    return source.error("unreadable", f"BUFR message {index + 1} {reason}.")


def parse(raw: bytes) -> Message:
    """Take one whole message apart, or raise ValueError."""
    edition = raw[7]
    first, position = _section(raw, 8, 1, 22 if edition == 4 else 17)
    numbers = _IDENTIFICATION[edition].unpack_from(first)
    if edition == 4:
        table, centre, sub_centre, update, flags, category, international, local, version = numbers
    else:
        table, sub_centre, centre, update, flags, category, local, version = numbers
        international = 255
    if table:
        raise ValueError(f"uses master table {table}; only table 0, meteorology, is read")
    if flags & _HAS_LOCAL_SECTION:
        _, position = _section(raw, position, 2, 4)
    description, position = _section(raw, position, 3, 9)
    data, position = _section(raw, position, 4, 4)
    if position != len(raw) - len(END):
        raise ValueError("has sections that do not add up to its length")
    codes = struct.unpack_from(f">{(len(description) - 7) // 2}H", description, 7)
    return Message(
        identification=Identification(
            centre=centre,
            sub_centre=sub_centre,
            update_sequence_number=update,
            data_category=category,
            international_sub_category=international,
            local_sub_category=local,
            master_table_version=version,
        ),
        descriptors=tuple(f"{code >> 14}{code >> 8 & 63:02}{code & 255:03}" for code in codes),
        subsets=int.from_bytes(description[4:6]),
        data=data[4:],
        compressed=bool(description[6] & _COMPRESSED),
        edition=edition,
        time=_time(first, edition),
        has_local_section=bool(flags & _HAS_LOCAL_SECTION),
    )


def frame(message: Message, time: datetime) -> bytes:
    """Return a message in edition 4, with no local section or local tables."""
    centre, sub_centre, update, *categories, version = attrs.astuple(message.identification, recurse=False)
    first = struct.pack(">xHHBx4Bx", centre, sub_centre, update, *categories, version)
    codes = [int(code[0]) << 14 | int(code[1:3]) << 8 | int(code[3:]) for code in message.descriptors]
    flags = _OBSERVED | _COMPRESSED * message.compressed
    sections = (
        first + struct.pack(">H5B", *time.timetuple()[:6]),
        struct.pack(f">xHB{len(codes)}H", message.subsets, flags, *codes),
        b"\0" + message.data,
    )
    body = b"".join((len(section) + 3).to_bytes(3) + section for section in sections)
    return START + (len(body) + 12).to_bytes(3) + b"\4" + body + END


def _time(section: bytes, edition: int) -> datetime | None:
    # Edition 3 has the year of the century, in which 2000 is 100, and no second.
    parts = struct.unpack_from(">H5B", section, 15) if edition == 4 else (2000 + section[12] % 100, *section[13:17])
    try:
        return datetime(*parts)  # type: ignore[arg-type]
    except ValueError:
        return None


def _split(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yield each message, after the bytes that come before it."""
    position = 0
    while True:
        start = data.find(START, position)
        gap = data[position : start if start >= 0 else None]
        # Skipping whatever lies between messages would silently drop one whose first bytes are damaged.
        if len(gap.translate(None, b"\0 \xff")) > _LONGEST_GAP:
            raise ValueError(f"should start near byte {position}, where there are {len(gap)} bytes of something else")
        ends_in_a_start = gap == START[:1] or gap.endswith((START[:2], START[:3]))
        if start < 0 and not ends_in_a_start:
            return
        if start < 0 or start + 8 > len(data):
            raise EOFError("stops in its first section")
        if data[start + 7] not in _IDENTIFICATION:
            raise ValueError(f"is of edition {data[start + 7]}; editions 3 and 4 are read")
        length = _length(data, start + 4)
        position = start + length
        if position > len(data):
            raise EOFError(f"has {len(data) - start} of its {length} bytes")
        if not data.endswith(END, start + 8, position):
            raise ValueError("does not end in 7777")
        yield gap, data[start:position]


def _length(data: bytes, position: int) -> int:
    return int.from_bytes(data[position : position + 3])


def _section(raw: bytes, start: int, number: int, shortest: int) -> tuple[bytes, int]:
    end = start + _length(raw, start)
    if not start + shortest <= end <= len(raw) - len(END):
        raise ValueError(f"has a section {number} of impossible length, {end - start} bytes")
    return raw[start:end], end
