"""Declaring a header: one line for each item of the specification's table, in the file's order.

Annotated lines are fields, which hold what the data cannot tell. The others are worked out at each write.
"""

from collections.abc import Callable
from typing import Any, Literal

import attrs

from eoscribe.codecs.codec import Codec
from eoscribe.codecs.header_values import HeaderCodec, Packed
from eoscribe.codecs.numbers import Whole
from eoscribe.common.findings import Severity
from eoscribe.schema.header import TEXT, Agrees, Derive, Header, Item, Join, Kept, ParsedFile, Role, always_agrees
from eoscribe.schema.variables import SPEC


def _header_codec(codec: HeaderCodec | Codec) -> HeaderCodec:
    return Packed(codec) if isinstance(codec, Codec) else codec


def _field(spec: Item) -> Any:
    return attrs.field(default=spec.default, metadata={SPEC: spec})


def item(
    codec: HeaderCodec | Codec,
    doc: str,
    *,
    default: Any = attrs.NOTHING,
    name: str = "",
    aliases: tuple[str, ...] = (),
    otherwise: Derive | None = None,
    optional: bool = False,
    provenance: bool | Literal["inputs"] = False,
    join: Join | None = None,
    on: tuple[str, ...] = (),
) -> Any:
    """Declare a header field.

    Args:
        codec: How it is stored: `Text`, `Choice`, `NumberText`, `Packed`, or the codec of a variable.
        doc: What it means, for templates and `describe`.
        default: Without one it is required.
        name: Its name in the file, if that is not the field's. That of a group's attribute is "group/name".
        aliases: Other names that a file may have for it.
        otherwise: Gives its value from the product, where it is None.
        optional: None leaves it out of the file. Otherwise None is stored as missing.
        provenance: True for the history, to which reprocessing adds its line. "inputs" for the item that lists the
            input files. The `inputs` of a write go there, or else into the history.
        join: What `concat` does with it: require the "same" value, take the "first" with a warning if the products
            differ, take that of the "start" or of the "last" without one, or leave it to be worked out "anew" if
            they differ. By default a choice or a code must be the same, and anything else is the first product's.
        on: The variables of which it is an attribute, if it is not one of the file.
    """
    spec = Item(codec=_header_codec(codec), role=Role.GIVEN, doc=doc, default=default, name=name, aliases=aliases)
    return _field(attrs.evolve(spec, value=otherwise, optional=optional, provenance=provenance, join=join, on=on))


def created(
    codec: HeaderCodec | Codec,
    *,
    default: None,
    name: str = "",
    in_name: bool = False,
    recover: Callable[[ParsedFile], Any] | None = None,
) -> Any:
    """Declare the creation time. Its `default` is None, which means the time of writing.

    A rewrite gets a new one, unless it is `in_name` and so part of the product's identity. With
    `recover` it has no item of its own, like an `implied` field. `codec` and `name` are as in `item`.
    """
    doc = "When the file was made; the time of writing if left out"
    spec = Item(codec=_header_codec(codec), role=Role.IMPLIED if recover else Role.GIVEN, doc=doc, default=default)
    return _field(attrs.evolve(spec, name=name, creation=True, in_name=in_name, recover=recover))


def implied(
    codec: HeaderCodec | Codec,
    doc: str,
    *,
    default: Any = attrs.NOTHING,
    otherwise: Derive | None = None,
    recover: Callable[[ParsedFile], Any] | None = None,
    follows_rows: bool = False,
) -> Any:
    """Declare a header field that has no item of its own, but shows in derived items or in the file's name.

    Reading takes it from `recover`, which gets a `ParsedFile`, or else from the part of the file name that has the
    field's name. `codec`, `doc`, `default` and `otherwise` are as in `item`. One that `follows_rows` becomes None
    when its product is cut or joined, and so is worked out anew.
    """
    spec = Item(codec=_header_codec(codec), role=Role.IMPLIED, doc=doc, default=default, value=otherwise)
    return _field(attrs.evolve(spec, recover=recover, follows_rows=follows_rows))


def group(cls: type[Header], doc: str, *, factory: Callable[[], Header] | None = None, name: str = "") -> Any:
    """Declare a field that holds another header class, `cls`. `doc` says what it is.

    With a `name`, its items are the attributes of that group in the file. `factory` makes its default.
    """
    default = attrs.NOTHING if factory is None else attrs.Factory(factory)
    return _field(Item(codec=cls, role=Role.GIVEN, doc=doc, default=default, name=name))


def derived(
    codec: HeaderCodec | Codec | type[Header],
    doc: str,
    value: Derive,
    *,
    name: str = "",
    aliases: tuple[str, ...] = (),
    agrees: Agrees | None = None,
    severity: Severity = Severity.ERROR,
    optional: bool = False,
    kept: Kept | None = None,
) -> Any:
    """Declare an item, or a whole group, that `value(product)` gives at each write. Do not annotate it.

    Validation reports a file that disagrees, at `severity`. `agrees(stored value, product)` replaces
    the test for equality.

    A rewrite works the item out anew, unless it is `kept`. Then the source file's value stays "always", as suits a
    verdict or a version, or while the product is "unedited" in all that the item is derived from.

    `codec`, `doc`, `name`, `aliases` and `optional` are as in `item`.
    """
    spec = Item(
        codec=codec if isinstance(codec, type) else _header_codec(codec), role=Role.DERIVED, doc=doc, value=value
    )
    return attrs.evolve(
        spec, name=name, aliases=aliases, agrees=agrees, severity=severity, optional=optional, kept=kept
    )


def constant(
    value: Any,
    codec: HeaderCodec | Codec = TEXT,
    *,
    name: str = "",
    also: tuple[Any, ...] = (),
    kept: Kept | None = None,
) -> Any:
    """Declare an item that always has one `value`. Validation `also` accepts some others.

    `codec`, `name` and `kept` are as in `derived`.
    """
    agrees = (lambda found, _: found == value or found in also) if also else None
    return attrs.evolve(
        derived(codec, f"Always `{value}`", lambda _: value, name=name, agrees=agrees, kept=kept),
        default=value,
        fixed=value,
    )


def spare(size: int) -> Any:
    """Declare unused bytes of a binary header."""
    zeros = (0,) * size
    return attrs.evolve(derived(Packed(Whole("u1"), size), "Spare", lambda _: zeros, agrees=always_agrees), fixed=zeros)
