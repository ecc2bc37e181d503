"""Header files: the TOML template of a product's header, and reading one that has been filled in."""

import codecs
import json
import re
import textwrap
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, time
from enum import Enum, Flag
from typing import Any

import numpy as np

from eoscribe.codecs.header_values import Choice, Packed, Text
from eoscribe.common.errors import ProductError
from eoscribe.common.findings import Finding, error, warning
from eoscribe.common.messages import plain, quoted, suggestion
from eoscribe.common.reporting import warn
from eoscribe.files.opening import open_source
from eoscribe.files.paths import PathLike, path_or_url
from eoscribe.files.source import Source
from eoscribe.schema.header import Entry, Header
from eoscribe.schema.product import Layout
from eoscribe.stored.decode import build_header

_MAX_BYTES = 1 << 20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def template(layout: Layout) -> str:
    """Return the header as TOML, with each field's default and a blank where there is none."""
    lines = [
        f"# Header of {layout.id}: {layout.title}.",
        f"# Use it with: eoscribe write {layout.id} --data DATA --header header.toml -o DIR",
        '# Fill in what is marked required; "" leaves a value out. Times are UTC, like 2021-07-05T00:06:00.',
    ]
    table = ""
    for entry in sorted(layout.header_fields, key=lambda e: (e.key.rpartition(".")[0], not e.required)):
        path = entry.key.rpartition(".")[0]
        if path != table:
            table = path
            lines += ["", f"[{table}]"]
        remark = f"{entry.item.doc} ({entry.codec.summary})"
        if entry.required:
            remark = f"Required. {remark}"
        lines += ["", *textwrap.wrap(remark, 110, initial_indent="# ", subsequent_indent="# ")]
        lines.append(f"{entry.item.field} = {json.dumps(plain_header_value(entry.preset), ensure_ascii=False)}")
    return "\n".join([*lines, ""])


def plain_header_value(value: Any) -> Any:
    """Return a header value as text, a number or a list, such that `header_from` restores it."""
    if isinstance(value, Flag):
        names = [member.name for member in value]
        return names if sum(member.value for member in value) == value.value else value.value
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, tuple):
        return [plain_header_value(element) for element in value]
    return "" if value is None else plain(value)


def read_header(path: PathLike, layout: Layout) -> Header:
    """Read a filled-in template. Raise ReadError if it is not TOML, and ProductError for its keys and values."""
    return checked_header(read_header_values(path), layout, str(path_or_url(path)))


def read_header_values(path: PathLike) -> dict[str, Any]:
    """Return what a header file has, by key. Raise ReadError if it is not TOML."""
    source = open_source(path, _MAX_BYTES, from_archive=False)
    text = re.sub(r"\r+\n?", "\n", _decoded(source)).rstrip("\x1a\0")
    try:
        return dict(_flattened(tomllib.loads(text)))
    except (ValueError, RecursionError) as cause:
        raise source.error("unreadable", f"is not valid TOML: {cause}.{_offending_line(text, cause)}") from cause


def checked_header(values: Mapping[str, Any], layout: Layout, name: str, if_missing: str = "") -> Header:
    """Build a header from values by key, or raise all that is wrong with those of this `name`."""
    header, problems = header_from(values, layout, if_missing)
    problems = [*unknown_keys(values, layout), *problems]
    if problems:
        raise ProductError(name, "used as a header", problems)
    return header


def unknown_keys(given: Iterable[str], layout: Layout) -> Iterator[Finding]:
    keys = [entry.key for entry in layout.header_fields]
    derived = {name for entry in layout.entries if entry.derived for name in (entry.key, entry.name)}
    for key in given:
        if key in keys:
            continue
        if key in derived:
            yield error("attribute-unknown", key, "is derived at each write; leave it out.")
        else:
            yield error("attribute-unknown", key, f"is not a key of this header.{suggestion(key, keys, cutoff=0.3)}")


def header_from(values: Mapping[str, Any], layout: Layout, if_missing: str = "") -> tuple[Header, list[Finding]]:
    """Build a header from values by key, and list those that are wrong or lacking. `if_missing` is advice."""
    found = {}
    problems = []
    for entry in layout.header_fields:
        try:
            value = header_value(entry, values[entry.key]) if entry.key in values else entry.preset
        except ValueError as reason:
            problems.append(error("attribute-value", entry.key, f"{reason}."))
            continue
        if value is None and entry.item.required:
            problems.append(error("attribute-missing", entry.key, f"is required ({entry.codec.summary}).{if_missing}"))
        found[entry] = value
    return build_header(layout.header, found), problems


def header_value(entry: Entry, given: Any) -> Any:
    """Return a field's value from what a user wrote for it, or raise ValueError."""
    if isinstance(given, str) and not given.strip():
        return given if isinstance(entry.codec, Text) and entry.preset is not None else None
    if isinstance(entry.codec, Text | Choice):
        return entry.item.convert(given.isoformat() if isinstance(given, date | time) else given)
    if isinstance(given, bool) and entry.codec.dtype.itemsize > 1:
        raise ValueError(f"must be {entry.codec.summary}, not {str(given).lower()}")
    is_time = isinstance(entry.codec, Packed) and entry.codec.codec.is_time
    return entry.item.convert(given if is_time else _unquoted(given))


def _unquoted(given: Any) -> Any:
    """Let a number be given in quotes, and a blank stand for a missing one."""
    if isinstance(given, list | np.ndarray):
        return [_unquoted(element) for element in given]
    if isinstance(given, str) and re.fullmatch(r"\s*([+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?)?\s*", given):
        if not given.strip():
            return None
        return int(given) if given.strip("+- ").isdigit() else float(given)
    return given


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _decoded(source: Source) -> str:
    """Decode by the byte-order mark, else as UTF-16 if it looks so, else as UTF-8, else as Windows-1252."""
    with source:
        raw = source.whole()
    encodings = [name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)][:1]
    if not encodings and b"\0" in raw[:2]:
        encodings = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = raw.decode(encoding).lstrip("\ufeff")
        except UnicodeDecodeError:
            continue
        # Windows-1252 seldom has two accents in a row. UTF-8 with a stray byte and other code pages do.
        odd = re.search(r"\w*[^\0-\x7f]{2,}\w*", text) if encoding == "cp1252" else None
        if odd:
            warn(warning("text-form", source.path.name, f"is not UTF-8. As Windows-1252 it has {quoted(odd[0])}."))
        return text
    raise source.error("unreadable", "is not text in UTF-8, UTF-16 or Windows-1252.")


def _offending_line(text: str, cause: Exception) -> str:
    at = re.search(r"at line (\d+)", str(cause))
    line = text.split("\n")[int(at[1]) - 1].strip() if at else text.strip().rpartition("\n")[2]
    hint = ' Put text in straight double quotes, "like this".' if re.search(r"=\s*[^\s\"'\d\[+-]", line) else ""
    return f" The line is: {line[:120]}{hint}"
