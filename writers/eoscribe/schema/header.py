"""Headers, the declarations of their items, and the entries by which generic code reaches each value."""

import functools
from collections.abc import Callable, Iterator, Mapping
from enum import Enum
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Protocol, Self, TypeVar

import attrs

from eoscribe.codecs.header_kinds import is_same_kind
from eoscribe.codecs.header_values import HeaderCodec, Text
from eoscribe.common.arrays import Array
from eoscribe.common.errors import ProductError, UnderivableError, UsageError
from eoscribe.common.findings import Severity, error, warning
from eoscribe.contents.contents import Contents
from eoscribe.schema.state import NO_HEADER_STATE, HeaderState, Remembered
from eoscribe.schema.unknown_keywords import explain_unknown_keywords

TEXT = Text()
SLACK = 0.99  # packing steps by which a derived value may be off: another writer may cut off where we round

Derive = Callable[[Any], Any]
Join = Literal["same", "first", "start", "last", "anew"]
Kept = Literal["always", "unedited"]
Agrees = Callable[[Any, Any], bool]


class Role(Enum):
    GIVEN = "given"  # by the user, and stored as an item
    IMPLIED = "implied"  # given by the user, but with no item of its own
    DERIVED = "derived"  # worked out at each write


@attrs.frozen
class ParsedFile:
    """What a `recover` function gets: a file as far as it has been read.

    `name` has the parts of the file's name, and `variables` the values by field. `attributes` are as they are stored,
    and `dimensions` are sizes. `warn(code, location, message)` gives the reader a warning.
    """

    contents: Contents
    name: Mapping[str, Any]
    variables: Mapping[str, Array]

    @property
    def attributes(self) -> Mapping[str, Any]:
        return self.contents.attributes

    @property
    def dimensions(self) -> Mapping[str, int]:
        return self.contents.dimensions

    def warn(self, code: str, location: str, message: str) -> None:
        self.contents.reader_warnings.append(warning(code, location, message))


@attrs.frozen(eq=False, kw_only=True)
class Item:
    """The declaration of one header item, or of a nested group of them."""

    codec: "HeaderCodec | type[Header]"
    role: Role
    doc: str = ""
    field: str = ""
    name: str = ""
    aliases: tuple[str, ...] = ()
    default: Any = attrs.Factory(lambda: attrs.NOTHING)  # a bare NOTHING would make the argument required
    value: Derive | None = None
    agrees: Agrees | None = None
    severity: Severity = Severity.ERROR
    recover: Callable[[ParsedFile], Any] | None = None
    optional: bool = False
    creation: bool = False
    in_name: bool = False
    provenance: bool | Literal["inputs"] = False
    follows_rows: bool = False
    join: Join | None = None
    kept: Kept | None = None
    fixed: Any = None  # the value, if no product has another
    on: tuple[str, ...] = ()
    container_options: Mapping[str, Any] = attrs.Factory(dict)

    @property
    def preset(self) -> Any:
        """The default of a field or the value of a constant; None if there is neither."""
        if isinstance(self.default, attrs.Factory):  # type: ignore[arg-type]
            return self.default.factory()
        return None if self.default is attrs.NOTHING else self.default

    @property
    def required(self) -> bool:
        return self.role is not Role.DERIVED and self.default is attrs.NOTHING

    def _value_in(self, header: "Header | None", owner: Any) -> Any:
        """Let a derived item be read like a field, where it has a value."""
        if header is None:
            return self
        if self.preset is not None and not self.kept:
            return self.preset
        if header._state.derived:
            return header._state.derived(self.field)
        if self.preset is not None:
            return self.preset
        raise AttributeError(
            f"{type(header).__name__}.{self.field} is derived from a product's data when it is written. "
            "It has a value only in the header of a product from eoscribe.read."
        )

    if not TYPE_CHECKING:  # or mypy would take every attribute that holds an item for a derived value
        __get__ = _value_in

    def convert(self, given: Any) -> Any:
        if isinstance(self.codec, HeaderCodec):
            return None if given is None else self.codec.convert(given)
        if not isinstance(given, self.codec):
            raise ValueError(f"must be a {self.codec.__name__}, not {type(given).__name__}")
        return copy_header(given) if belongs_to_a_product(given) else given

    def work_out(self, product: Any) -> Any:
        """Return the value that a product gives for this item."""
        assert self.value
        try:
            return self.value(product)
        except AttributeError as cause:
            if type(cause.obj) is not type(product):
                raise
            # A header class may have been written for another product.
            message = f"is worked out from {cause.name}, which {type(product).__name__} does not have."
            raise UnderivableError(error("variable-missing", f"header.{self.field}", message)) from cause


@explain_unknown_keywords
@attrs.define(kw_only=True, getstate_setstate=False)
class Header:
    """The base of every header, and of every group in one."""

    __items__: ClassVar[tuple[Item, ...]] = ()
    __groups__: ClassVar[tuple[Item, ...]] = ()  # the fields that hold another header

    # A field, so that `attrs.evolve` hands it on.
    _state: HeaderState = attrs.field(default=NO_HEADER_STATE, alias="_state", eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        findings = []
        for spec in given_items(type(self)):
            try:
                object.__setattr__(self, spec.field, spec.convert(getattr(self, spec.field)))
            except ValueError as reason:
                findings.append(error("unstorable", f"header.{spec.field}", f"{reason}."))
        if findings:
            raise ProductError(type(self).__name__, "built", findings)
        if self._state is not NO_HEADER_STATE:
            handed_on = self._state.worked_out.items()
            unchanged = {field: value for field, value in handed_on if getattr(self, field, None) == value}
            object.__setattr__(self, "_state", HeaderState(unchanged))

    def __getstate__(self) -> dict[str, Any]:
        fields = {field.name: getattr(self, field.name) for field in attrs.fields(type(self))}
        state = fields.pop("_state").copied()
        # A journal's fingerprint of a step that holds a header rests on these keys.
        return fields | {"_state": state} if state.worked_out else fields

    def __setstate__(self, fields: dict[str, Any]) -> None:
        for name, value in ({"_state": NO_HEADER_STATE} | fields).items():
            object.__setattr__(self, name, value)

    @classmethod
    def from_header(cls, other: "Header", /, **changes: Any) -> Self:
        """Return a header with those fields of another product's header that have the same name and kind.

        `changes` give the other fields, or replace any. What a writer worked out for the other product is left out,
        such as its creation time. So are its history, its inputs, and free text that each product has its own
        default for, such as a title.
        """
        if not isinstance(other, Header):
            raise UsageError(f"expected a header, such as product.header, not {type(other).__name__}")
        return cls(**_shared_fields(cls, other) | changes)

    @classmethod
    def _completed(cls, layout: Any) -> Any:
        """Return a product's layout with what this header's convention asks of the variables."""
        return layout


def _shared_fields(cls: type[Header], other: Header) -> dict[str, Any]:
    theirs = {spec.field: spec for spec in given_items(type(other)) if spec.field not in other._state.worked_out}
    fields = {}
    for spec in given_items(cls):
        value = getattr(other, spec.field) if spec.field in theirs else None
        if value is None or spec.follows_rows:
            continue
        if _describes_its_product(spec) or _describes_its_product(theirs[spec.field]):
            continue
        codec = theirs[spec.field].codec
        if isinstance(spec.codec, HeaderCodec):
            if isinstance(codec, HeaderCodec) and is_same_kind(spec.codec, codec, value):
                fields[spec.field] = value
        elif isinstance(value, Header):
            inner = _shared_fields(spec.codec, value)
            if all(each.field in inner for each in given_items(spec.codec) if each.required):
                fields[spec.field] = spec.codec(**inner)
    return fields


def _describes_its_product(spec: Item) -> bool:
    """Return whether an item is the history or the inputs, or free text whose default comes from the product."""
    return bool(spec.provenance) or (spec.value is not None and spec.codec == TEXT)


H = TypeVar("H", bound=Header)


def copy_header(header: H) -> H:
    """Copy a header and its groups. Their values are immutable, and so are shared."""
    copied = object.__new__(type(header))
    for field in attrs.fields(type(header)):
        value = getattr(header, field.name)
        object.__setattr__(copied, field.name, copy_header(value) if isinstance(value, Header) else value)
    object.__setattr__(copied, "_state", header._state.copied())
    return copied


def belongs_to_a_product(header: Header) -> bool:
    """Return whether a header, or a group in it, gives the derived items of a product that was read."""
    if header._state.derived:
        return True
    return any(belongs_to_a_product(getattr(header, group.field)) for group in header.__groups__)


class HasHeader(Protocol):
    """A product, as far as its header's items need to know it."""

    @property
    def header(self) -> Header: ...


def given_items(cls: type[Header]) -> list[Item]:
    """Return the items of a header that are fields, as opposed to derived."""
    return [spec for spec in cls.__items__ if spec.role is not Role.DERIVED]


@attrs.frozen(eq=False)
class Entry:
    """One header value, with the groups that lead to it."""

    groups: tuple[Item, ...]
    item: Item
    codec: HeaderCodec
    name: str
    location: str
    derived: bool

    def value(self, product: HasHeader) -> Any:
        """Return this value of a product's header, working it out if it is derived."""
        node: Any = product.header
        for step in (*self.groups, self.item):
            if step.role is Role.DERIVED and step.value:
                node = step.work_out(product)
            else:
                node = None if node is None else getattr(node, step.field)
        return self.item.convert(node) if self.derived else node

    @property
    def deriving_item(self) -> Item:
        """The item that says how a derived value is worked out and checked. It may be a whole group."""
        return next((item for item in self.groups if item.role is Role.DERIVED), self.item)

    def agrees(self, found: Any, product: HasHeader) -> bool:
        """Return whether a file's value of a derived item fits the product's data."""
        if self.deriving_item.agrees:
            return self.deriving_item.agrees(found, product)
        expected = self.value(product)
        if found is None or expected is None:
            return found in (None, "") and expected in (None, "")
        return not self.codec.differ(found, expected, SLACK)

    @property
    def key(self) -> str:
        """The field's path within the header, as a header file spells it."""
        return self.location.removeprefix("header.")

    @property
    def preset(self) -> Any:
        """The value unless the user gives one, which a group's own default may decide."""
        for depth, step in enumerate(self.groups):
            if step.preset is not None:
                below = [inner.field for inner in (*self.groups[depth + 1 :], self.item)]
                return functools.reduce(getattr, below, step.preset)
        return self.item.convert(self.item.preset)

    @property
    def required(self) -> bool:
        return not self.derived and self.item.required and self.preset is None

    def holder(self, header: Header) -> Header:
        """Return the header, or the group in it, that has this value as a field."""
        for step in self.groups:
            header = getattr(header, step.field)
        return header

    def given_in(self, header: Header) -> Any:
        """Return the value of this field in a header."""
        return getattr(self.holder(header), self.item.field)

    def assign(self, header: Header, value: Any) -> None:
        setattr(self.holder(header), self.item.field, value)

    def copy(self, source: Header, target: Header) -> None:
        """Give a header this field of another, and whether a user set it."""
        self.assign(target, self.given_in(source))
        if self.is_worked_out(source):
            self.mark_as_worked_out(target)

    def is_worked_out(self, header: Header) -> bool:
        """Return whether a writer worked this field's value out, and no user set it."""
        return self.item.field in self.holder(header)._state.worked_out

    def mark_as_worked_out(self, header: Header) -> None:
        holder = self.holder(header)
        worked_out = {**holder._state.worked_out, self.item.field: self.given_in(header)}
        object.__setattr__(holder, "_state", HeaderState(worked_out, holder._state.derived))

    def is_from_another_file(self, header: Header, origin: Remembered | None) -> bool:
        """Return whether this is the creation time of some other file than a product's own source."""
        if not self.item.creation or not self.is_worked_out(header):
            return False
        return origin is None or self.given_in(header) not in origin.created

    def is_left_to_writer(self, header: Header, origin: Remembered | None) -> bool:
        """Return whether the writer works this field out. A rewrite keeps a creation time that is in the name."""
        if self.given_in(header) is None:
            return True
        if self.item.in_name:
            return self.is_from_another_file(header, origin)
        return self.is_worked_out(header)


def entries_of(cls: type[Header], groups: tuple[Item, ...] = ()) -> Iterator[Entry]:
    """Flatten a header into its values, in the file's order."""
    for spec in cls.__items__:
        chain = (*groups, spec)
        if isinstance(spec.codec, HeaderCodec):
            name = "/".join(step.name for step in chain if step.name)
            location = ".".join(["header", *(step.field for step in chain)])
            yield Entry(groups, spec, spec.codec, name, location, any(step.role is Role.DERIVED for step in chain))
        else:
            yield from entries_of(spec.codec, chain)


def always_agrees(found: object, product: object) -> bool:
    """The `agrees` of an item for which any value that is `found` suits any `product`. A rewrite renews it unasked."""
    return True
