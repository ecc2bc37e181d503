"""The text of a declaration's module."""

import ast
import inspect
import keyword
from collections import Counter
from collections.abc import Iterator
from typing import Any

import attrs

from eoscribe.codecs.epoch import Epoch, packing_of
from eoscribe.codecs.header_values import Text
from eoscribe.codecs.numbers import Whole
from eoscribe.scaffold.axes import Axes
from eoscribe.scaffold.fields import Field
from eoscribe.scaffold.flag_tables import Table, table_of
from eoscribe.scaffold.geometry import Geometry
from eoscribe.scaffold.items import HeaderDraft
from eoscribe.scaffold.python_text import (
    INDENT,
    Call,
    Code,
    Names,
    call,
    camel_case,
    comment,
    docstring,
    lines_of,
    snake_case,
)
from eoscribe.schema.decorators import FROM_SAMPLE
from eoscribe.schema.variables import variable

_KEYWORDS = inspect.signature(variable).parameters.keys()
_INTRODUCTION = f"""
{FROM_SAMPLE}. Check each comment that starts with "Guess" against the product's specification.
"""
_ABOUT_TYPICAL = "What the sample holds, for making test data like it. No file is checked against this."
_GUESS_ABOUT_DEFAULTS = "the defaults are the sample's. Take away those of the fields that differ from file to file."
_GUESS_ABOUT_GROUPS = (
    "a new product gets the sample's attributes in the groups of `metadata`, apart from summaries of its data. "
    'Take away those that describe one file, or set them as `product.extras.attributes["group/name"]`. '
    "A file that is read keeps its own."
)


@attrs.frozen(kw_only=True)
class Draft:
    """All that the module says. `notes` are what it cannot express."""

    id: str
    title: str
    container: Call
    axes: Axes
    fields: list[Field]
    geometry: Geometry
    header: HeaderDraft
    file_name: Call
    name_guesses: list[str]
    notes: list[str]
    typical: dict[str, Call] = attrs.Factory(dict)


def module_text(draft: Draft) -> str:
    return _Module(draft).text()


def _guess(text: str, indent: str = "") -> list[str]:
    return comment(f"Guess: {text}", indent) if text else []


class _Module:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.names = Names("X_", ("d", "np", "IntEnum", "FILE_NAME", "CONTAINER", "TYPICAL"))
        name = camel_case(draft.id)
        self.cls = self.names.new(name if name[:1].isalpha() else f"Product{name}")
        self.header_cls = self.names.new(f"{self.cls}Header")
        self.tables: dict[Table, str] = {}
        used = dict.fromkeys(name for field in draft.fields for name in field.dimensions)
        used = dict.fromkeys(sorted(used, key=lambda name: name in draft.geometry.lines))  # lines refer to their scans
        own_names = Counter(name.rpartition("/")[2] for name in used)
        short = {name: name.rpartition("/")[2] if own_names[name.rpartition("/")[2]] == 1 else name for name in used}
        self.dimensions = {name: self.names.new(snake_case(short[name]).upper()) for name in used}
        self.codecs = {field: self._codec(field, field.codec) for field in draft.fields}
        counts = Counter(map(repr, self.codecs.values()))
        self.shared: dict[str, tuple[str, Call]] = {}
        for field, codec in self.codecs.items():
            if counts[repr(codec)] > 1 and repr(codec) not in self.shared:
                self.shared[repr(codec)] = self.names.new(_codec_name(field, codec)), codec

    def text(self) -> str:
        draft = self.draft
        blocks = [
            [line for name, constant in self.dimensions.items() for line in self._dimension(name, constant)],
            *(table.lines(name) for table, name in self.tables.items()),
            [line for name, codec in self.shared.values() for line in lines_of(codec, f"{name} = ")],
            list(self._header()),
            [
                *(line for guess in draft.name_guesses for line in _guess(guess)),
                *lines_of(draft.file_name, "FILE_NAME = "),
                *_guess(_GUESS_ABOUT_GROUPS if draft.container.keywords.get("metadata") else ""),
                *lines_of(draft.container, "CONTAINER = "),
                *([*comment(_ABOUT_TYPICAL), *lines_of(draft.typical, "TYPICAL = ")] if draft.typical else ()),
            ],
            list(self._product()),
        ]
        texts = ["\n".join(block) for block in blocks if block]
        body = "\n\n\n".join(texts)
        imports = ["from enum import IntEnum", ""] if any(not table.is_bits for table in self.tables) else []
        if _uses_numpy(body):
            imports += ["import numpy as np", "", "# isort: split"]
        notes = [line for note in draft.notes for line in comment(f"- {note}")]
        if notes:
            notes = ["# What this declaration cannot express:", *notes, ""]
        start = docstring(draft.title).removesuffix('"""') + f'\n{_INTRODUCTION}"""'
        head = [start, "", *notes, *imports, "from eoscribe import declare as d"]
        starts_with_class = isinstance(ast.parse(texts[0]).body[0], ast.ClassDef)
        blank_lines = ["", ""] if starts_with_class else [""]
        return "\n".join([*head, *blank_lines, body, ""])

    def _dimension(self, name: str, constant: str) -> list[str]:
        axes = self.draft.axes
        tracks = self.draft.geometry.tracks
        not_tracks = self.draft.geometry.not_tracks
        sizes = axes.sizes[name]
        arguments: list[int] = []
        keywords: dict[str, Any] = {"default": sizes[0]} if sizes[0] else {}
        guesses = []
        if name in axes.by_size:
            guesses.append("the axes of this size are one dimension, which the file does not name.")
        is_reference = axes.is_single(name) and any(name in f.dimensions for f in self.draft.fields if f.is_time)
        lines = self.draft.geometry.lines
        # Beside an imager's scans, any other dimension may be lines that were not recognised.
        # One that is in no variable of the rows, such as a list of input files, may have any size in the next file.
        is_in_rows = any(name in f.dimensions and tracks.keys() & f.dimensions for f in self.draft.fields)
        is_known = len(sizes) > 1 or (is_in_rows and not lines)
        is_fixed = len(set(sizes)) == 1 and sizes[0] and name not in axes.unlimited and is_known
        if name in tracks:
            keywords["time"] = tracks[name]
            guesses.append(f"it runs along the track, and `{tracks[name]}` has its times.")
        elif name in lines:
            keywords = {"scans": Code(self.dimensions[next(iter(tracks))]), "per_scan": lines[name]}
            guesses.append("these are the lines of the scans, by the sizes. A cut leaves other dimensions whole.")
        elif name in not_tracks:
            guesses.append(not_tracks[name])
        elif (is_fixed or is_reference) and not axes.grows_with(name, tracks) and name not in axes.free:
            arguments = sizes[:1]
            keywords = {}
            if len(sizes) == 1:
                guesses.append(f"its size is fixed. If files differ in it, write default={sizes[0]}.")
        if name in axes.unlimited:
            keywords["unlimited"] = True
        return [
            *_guess(" Also, ".join(guesses)),
            *lines_of(
                Call("ScanLines" if name in lines else "Dimension", (name, *arguments), keywords), f"{constant} = "
            ),
        ]

    def _codec(self, field: Field, codec: Any) -> Call:
        if isinstance(codec, Epoch):
            return call(type(codec).__name__, codec.origin, self._codec(field, codec.packing))
        first, *others = (each for each in attrs.fields(type(codec)) if not each.name.startswith("_"))
        keywords = {
            each.name: getattr(codec, each.name) for each in others if getattr(codec, each.name) != each.default
        }
        table = table_of(field.stated, codec.dtype, field.labels) if keywords.get("enum") else None
        if table:
            if table not in self.tables:
                self.tables[table] = self.names.new(camel_case(field.name))
            keywords["enum"] = Code(self.tables[table])
        leading = codec.dtype.str[1:] if first.name == "dtype" else getattr(codec, first.name)
        return Call(type(codec).__name__, () if leading is None else (leading,), keywords)

    def _header(self) -> Iterator[str]:
        items = self.draft.header.items
        if any(item.line.function == "item" and item.line.keywords.get("default") for item in items):
            yield from _guess(_GUESS_ABOUT_DEFAULTS)
        if any(item.line.function == "constant" for item in items):
            yield from _guess("the constants are the same in every file.")
        yield from ("@d.declared", f"class {self.header_cls}(d.Header):", f'{INDENT}"""The attributes of the file."""')
        if items:
            yield ""
        for item in items:
            yield from _guess(item.guess, INDENT)
            annotation = f": {item.annotation}" if item.annotation else ""
            yield from lines_of(item.line, f"{item.name}{annotation} = ", indent=INDENT)

    def _product(self) -> Iterator[str]:
        draft = self.draft
        position = self.draft.geometry.position
        keywords: dict[str, Any] = {"id": draft.id, "container": Code("CONTAINER"), "filename": Code("FILE_NAME")}
        if position:
            keywords["position"] = tuple(field.name for field in position)
            yield from _guess("the position, by the names and units of its fields.")
        if draft.header.identity:
            keywords["identity"] = draft.header.identity
            yield from _guess("the identity. A file that says otherwise in these items is refused.")
        if draft.typical:
            keywords["typical"] = Code("TYPICAL")
        yield from lines_of(Call("product", (), keywords), "@")
        yield from (f"class {self.cls}(d.Product):", INDENT + docstring(draft.title), "")
        yield f"{INDENT}header: {self.header_cls}"
        for field in draft.fields:
            yield from (line for guess in field.guesses for line in _guess(guess, INDENT))
            yield from lines_of(self._variable(field), f"{field.name}: {self._annotation(field)} = ", indent=INDENT)
        for name, times in draft.geometry.composed.items():
            yield from _guess("these fields make up the times, by their names.", INDENT)
            yield from lines_of(times, f"{name} = ", indent=INDENT)

    def _annotation(self, field: Field) -> str:
        codec = field.codec
        table = self.codecs[field].keywords.get("enum")
        if table and not field.is_optional:
            return f"d.Flags[{table.text}]"
        kinds = {"Times": field.is_time, "Texts": isinstance(codec, Text), "Integers": isinstance(codec, Whole)}
        kind = next((kind for kind, fits in kinds.items() if fits), "Floats")
        return f"d.Optional{kind}" if field.is_optional else f"d.{kind}"

    def _variable(self, field: Field) -> Call:
        codec = self.codecs[field]
        group, _, name = field.path.rpartition("/")
        dimensions = tuple(Code(self.dimensions[each]) for each in field.dimensions)
        can_be_missing = isinstance(field.codec, Text) or getattr(packing_of(field.codec), "fill", None) is not None
        is_needed = field.name in self.draft.geometry.needed or field.dimensions == (field.path,)
        keywords: dict[str, Any] = {}
        if field.is_optional:
            keywords["default"] = None
        elif can_be_missing and not is_needed:
            keywords["default"] = Code("d.MISSING")
        if name != field.name:
            keywords["name"] = name
        if group:
            keywords["group"] = group
        keywords |= {key: value for key, value in field.attributes.items() if _can_be_keyword(key)}
        if others := {key: value for key, value in field.attributes.items() if not _can_be_keyword(key)}:
            keywords["attributes"] = others
        return Call(
            "variable",
            (
                dimensions[0] if len(dimensions) == 1 else dimensions,
                Code(self.shared[repr(codec)][0]) if repr(codec) in self.shared else codec,
                field.long_name,
            ),
            keywords,
        )


def _can_be_keyword(name: str) -> bool:
    is_plain = name.isascii() and name.isidentifier() and len(name) < 60 and not name.startswith("__")
    return is_plain and not keyword.iskeyword(name) and name not in _KEYWORDS


def _uses_numpy(source: str) -> bool:
    return any(isinstance(node, ast.Name) and node.id == "np" for node in ast.walk(ast.parse(source)))


def _codec_name(field: Field, source: Call) -> str:
    """Return a name such as M_S_I2, from what the codec holds and its type."""
    packing = None if isinstance(field.codec, Text) else packing_of(field.codec)
    if packing is None or field.is_time:
        return "TIME_CODEC" if field.is_time else "TEXT"
    units = snake_case(packing.units or "").removeprefix("1").removeprefix("none")[:24].strip("_")
    held = snake_case(source.keywords["enum"].text) if "enum" in source.keywords else units or "number"
    return f"{held}_{packing.dtype.str[1:]}".upper()
