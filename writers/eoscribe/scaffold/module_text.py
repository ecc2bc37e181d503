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
from eoscribe.codecs.packing import Packing
from eoscribe.scaffold.axes import Axes
from eoscribe.scaffold.dimensions import Dimensions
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
    guess_comment,
    lines_of,
    snake_case,
)
from eoscribe.schema.variables import variable

_KEYWORDS = inspect.signature(variable).parameters.keys()
_INTRODUCTION = 'Made by `eoscribe declare`. Check each comment that starts with "Guess" against the specification.'
_ABOUT_FROM_SAMPLE = "With `from_sample`, another file name or other global attributes are warnings, and not errors."
_ABOUT_TYPICAL = "What the sample holds, for making test data like it. No file is checked against this."
_GUESS_ABOUT_DEFAULTS = "the defaults are the sample's. Take away those of the fields that differ from file to file."
_GUESS_ABOUT_GROUPS = (
    "a new product gets the sample's attributes in the groups of `metadata`, apart from its summaries, identifiers "
    'and orbit numbers. Set those as `product.extras.attributes["group/name"]`, and take away any other that '
    "describes one file. A file that is read keeps its own."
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
    notes: list[str]
    header: HeaderDraft = attrs.Factory(HeaderDraft)
    file_name: Call = attrs.Factory(lambda: call("FileName", "sample"))
    name_guesses: list[str] = attrs.Factory(list)
    typical: dict[str, Call] = attrs.Factory(dict)


def module_text(draft: Draft) -> str:
    return _Module(draft).text()


class _Module:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.names = Names("X_", ("d", "np", "IntEnum", "FILE_NAME", "CONTAINER", "TYPICAL"))
        name = camel_case(draft.id)
        self.cls = self.names.new(name if name[:1].isalpha() else f"Product{name}")
        self.header_cls = self.names.new(f"{self.cls}Header")
        self.dimensions = Dimensions(draft.fields, draft.axes, draft.geometry, self.names)
        self.tables: dict[Table, str] = {}  # with the name of each
        self.codecs = {field: self._codec(field, field.codec) for field in draft.fields}
        # A codec that several fields have becomes a constant. A call cannot be hashed, so its repr is the key.
        counts = Counter(map(repr, self.codecs.values()))
        self.shared_codecs: dict[str, tuple[str, Call]] = {}
        for field, codec in self.codecs.items():
            if counts[repr(codec)] > 1 and repr(codec) not in self.shared_codecs:
                self.shared_codecs[repr(codec)] = self.names.new(_codec_name(field, codec)), codec

    def text(self) -> str:
        blocks = [
            self.dimensions.lines(),
            *(table.lines(name) for table, name in self.tables.items()),
            [line for name, codec in self.shared_codecs.values() for line in lines_of(codec, f"{name} = ")],
            list(self._header()),
            list(self._constants()),
            list(self._product()),
        ]
        body = "\n\n\n".join("\n".join(block) for block in blocks if block)
        return "\n".join([*self._preamble(ast.parse(body)), body, ""])

    def _preamble(self, body: ast.Module) -> Iterator[str]:
        """Yield the docstring, the notes and the imports that the body needs."""
        yield docstring(self.draft.title).removesuffix('"""')
        yield from ("", _INTRODUCTION, '"""', "")
        if self.draft.notes:
            yield "# What this declaration cannot express:"
            for note in self.draft.notes:
                yield from comment(f"- {note}")
            yield ""
        if any(not table.is_bits for table in self.tables):
            yield from ("from enum import IntEnum", "")
        if any(isinstance(node, ast.Name) and node.id == "np" for node in ast.walk(body)):
            yield from ("import numpy as np", "", "# isort: split")
        yield from ("from eoscribe import declare as d", "")
        if isinstance(body.body[0], ast.ClassDef):
            yield ""

    def _constants(self) -> Iterator[str]:
        draft = self.draft
        for guess in draft.name_guesses:
            yield from guess_comment(guess)
        yield from lines_of(draft.file_name, "FILE_NAME = ")
        if draft.container.keywords.get("metadata"):
            yield from guess_comment(_GUESS_ABOUT_GROUPS)
        yield from lines_of(draft.container, "CONTAINER = ")
        if draft.typical:
            yield from comment(_ABOUT_TYPICAL)
            yield from lines_of(draft.typical, "TYPICAL = ")

    def _codec(self, field: Field, codec: Any) -> Call:
        """Return the call that makes a codec, without its default arguments. Its enum is added to the tables."""
        if isinstance(codec, Epoch):
            return call(type(codec).__name__, codec.origin, self._codec(field, codec.packing))
        first, *others = (each for each in attrs.fields(type(codec)) if not each.name.startswith("_"))
        changed = [each.name for each in others if getattr(codec, each.name) != each.default]
        keywords = {name: getattr(codec, name) for name in changed}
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
            yield from guess_comment(_GUESS_ABOUT_DEFAULTS)
        if any(item.line.function == "constant" for item in items):
            yield from guess_comment("the constants are the same in every file.")
        yield from ("@d.declared", f"class {self.header_cls}(d.Header):", f'{INDENT}"""The attributes of the file."""')
        if items:
            yield ""
        for item in items:
            yield from guess_comment(item.guess, INDENT)
            annotation = f": {item.annotation}" if item.annotation else ""
            yield from lines_of(item.line, f"{item.name}{annotation} = ", indent=INDENT)

    def _product(self) -> Iterator[str]:
        draft = self.draft
        position = draft.geometry.position
        keywords: dict[str, Any] = {"id": draft.id, "container": Code("CONTAINER"), "filename": Code("FILE_NAME")}
        if position:
            keywords["position"] = tuple(field.name for field in position)
            yield from guess_comment("the position, by the names and units of its fields.")
        if draft.header.identity:
            keywords["identity"] = draft.header.identity
            yield from guess_comment("the identity. A file that says otherwise in these items is refused.")
        if draft.typical:
            keywords["typical"] = Code("TYPICAL")
        keywords["from_sample"] = True
        yield from comment(_ABOUT_FROM_SAMPLE)
        yield from lines_of(Call("product", (), keywords), "@")
        yield from (f"class {self.cls}(d.Product):", INDENT + docstring(draft.title), "")
        yield f"{INDENT}header: {self.header_cls}"
        for field in draft.fields:
            for guess in field.guesses:
                yield from guess_comment(guess, INDENT)
            yield from lines_of(self._variable(field), f"{field.name}: {self._annotation(field)} = ", indent=INDENT)
        for name, times in draft.geometry.composed.items():
            yield from guess_comment("these fields make up the times, by their names.", INDENT)
            yield from lines_of(times, f"{name} = ", indent=INDENT)

    def _annotation(self, field: Field) -> str:
        table = self.codecs[field].keywords.get("enum")
        if table and not field.is_optional:
            return f"d.Flags[{table.text}]"
        if field.is_time:
            kind = "Times"
        elif isinstance(field.codec, Text):
            kind = "Texts"
        elif isinstance(field.codec, Whole):
            kind = "Integers"
        else:
            kind = "Floats"
        return f"d.Optional{kind}" if field.is_optional else f"d.{kind}"

    def _variable(self, field: Field) -> Call:
        codec: Call | Code = self.codecs[field]
        if shared := self.shared_codecs.get(repr(codec)):
            codec = Code(shared[0])
        dimensions = tuple(Code(self.dimensions.constants[each]) for each in field.dimensions)
        can_be_missing = isinstance(field.codec, Text) or getattr(packing_of(field.codec), "fill", None) is not None
        is_needed = field.name in self.draft.geometry.needed or field.dimensions == (field.path,)
        keywords: dict[str, Any] = {}
        if field.is_optional:
            keywords["default"] = None
        elif can_be_missing and not is_needed:
            keywords["default"] = Code("d.MISSING")
        if field.name_in_group != field.name:
            keywords["name"] = field.name_in_group
        if field.group:
            keywords["group"] = field.group
        keywords |= {key: value for key, value in field.attributes.items() if _can_be_keyword(key)}
        if others := {key: value for key, value in field.attributes.items() if not _can_be_keyword(key)}:
            keywords["attributes"] = others
        along = dimensions[0] if len(dimensions) == 1 else dimensions
        return Call("variable", (along, codec, field.long_name), keywords)


def _can_be_keyword(name: str) -> bool:
    is_plain = name.isascii() and name.isidentifier() and len(name) < 60 and not name.startswith("__")
    return is_plain and not keyword.iskeyword(name) and name not in _KEYWORDS


def _codec_name(field: Field, codec_call: Call) -> str:
    """Return a name such as M_S_I2, from what the codec holds and its type."""
    if field.is_time:
        return "TIME_CODEC"
    packing = field.codec
    if not isinstance(packing, Packing):
        return "TEXT"
    units = snake_case(packing.units or "").removeprefix("1").removeprefix("none")[:24].strip("_")
    held = snake_case(codec_call.keywords["enum"].text) if "enum" in codec_call.keywords else units
    return f"{held or 'number'}_{packing.dtype.str[1:]}".upper()
