"""A product's format document in Markdown, for `describe --markdown` and for the manual's product pages."""

from collections.abc import Iterator
from typing import Any

from eoscribe import catalog
from eoscribe.cli.markdown import code, literal, paragraph, prose, table
from eoscribe.common.messages import plain
from eoscribe.contents.attribute_values import type_name
from eoscribe.operations.describe import describe
from eoscribe.schema.field_tables import as_text
from eoscribe.schema.product import Layout
from eoscribe.stored.plan import plans_of

Row = dict[str, Any]


def format_document(layout: Layout) -> str:
    """Return the whole document: the class's docstring, the reference, and what a reader without eoscribe needs."""
    docstring = (layout.cls.__doc__ or "").removesuffix(as_text(layout.fields))
    introduction = [paragraph(text) for text in docstring.split("\n\n") if text.strip()]
    sections = [f"# {literal(layout.id)}", *introduction, *reference_sections(layout), *_storage_sections(layout)]
    return "\n\n".join(sections) + "\n"


def reference_sections(layout: Layout) -> Iterator[str]:
    """Yield the headings and tables of a product's variables, header, flags and rules."""
    about = describe(layout)
    yield "## Reference"
    yield "\n".join(f"- **{label}:** {fact}" for label, fact in _facts(layout, about).items() if fact)
    yield "### Variables"
    headings = ("Field", "Given", "Dimensions", "Stored as", "Fill", "Units", "Valid", "Meaning")
    yield table(headings, map(_variable_row, about["variables"]))
    yield "### Header fields"
    fields = [entry for entry in about["header"] if entry["given"] != "derived"]
    yield table(("Field", "Value", "Default", "Meaning"), map(_field_row, fields))
    if derived := [entry for entry in about["header"] if entry["given"] == "derived"]:
        yield "### Derived at each write"
        yield table(("Item", "Meaning"), ((code(entry["name"]), prose(entry["meaning"])) for entry in derived))
    for name, members in about["flags"].items():
        yield f"### {code(name)}"
        yield table(("Name", "Value"), ((code(key), literal(value)) for key, value in members.items()))
    if about["rules"]:
        yield "### Rules"
        rules = ((code(rule["code"]), rule["severity"], prose(rule["meaning"])) for rule in about["rules"])
        yield table(("Code", "Severity", "Meaning"), rules)


def _facts(layout: Layout, about: Row) -> dict[str, str]:
    module = "eoscribe.products" if catalog.is_built_in(layout) else layout.cls.__module__
    return {
        "Class": f"{code(f'{module}.{layout.cls.__name__}')}, with {code(layout.header.__name__)}",
        "Container": literal(about["container"]),
        "File name": " or ".join(map(code, about["filenames"])),
        "Variants": ", ".join(map(code, about["variants"])),
        "Dimensions": ", ".join(f"{code(name)} ({sizes})" for name, sizes in about["dimensions"].items()),
        "Converts to": ", ".join(f"[{other}]({other}.md)" for other in about["converts_to"]),
    }


def _variable_row(variable: Row) -> list[str]:
    values = [variable["dimensions"], _stored_as(variable), variable["fill"], variable["units"], variable["valid"]]
    meaning = literal(variable["long_name"])
    if variable["flags"]:
        meaning = f"{meaning} ({code(variable['flags'])})".lstrip()
    return [_names(variable), variable["given"], *map(literal, values), meaning]


def _field_row(entry: Row) -> list[str]:
    default = "required" if entry["given"] == "required" else entry["default"]
    return [_names(entry), literal(entry["value"]), literal(default), prose(entry["meaning"])]


def _names(row: Row) -> str:
    """Return a field's name, and its name in the file if that is another."""
    if row["name"] in (None, row["field"]):
        return code(row["field"])
    return f"{code(row['field'])} ({code(row['name'])})"


def _stored_as(variable: Row) -> str:
    scale = "" if variable["scale"] in (None, 1) else f" × {variable['scale']:.10g}"
    offset = f" + {variable['offset']:.10g}" if variable["offset"] else ""
    return f"{variable['type']}{scale}{offset}"


def _storage_sections(layout: Layout) -> Iterator[str]:
    if parts := layout.filename.parts:
        yield "### Parts of the file name"
        rows = ((code(key), literal(part.expected), code(part.pattern)) for key, part in parts.items())
        yield table(("Part", "Value", "Regular expression"), rows)
    if layout.container.settings.self_describing:
        yield "### Attributes in the file"
        yield table(("Variable", "Attribute", "Type", "Value"), _attribute_rows(layout))


def _attribute_rows(layout: Layout) -> Iterator[list[str]]:
    for variable, plan in plans_of(layout).items():
        for name, value in plan.own.items():
            shown = literal(plain(value))
            if not plan.is_fixed and not isinstance(value, str):
                shown = "may depend on the values"
            yield [code(variable), code(name), type_name(value), shown]
    for entry in layout.entries:
        if entry in layout.global_entries or entry.item.on:
            owners = ", ".join(map(code, entry.item.on)) or "global"
            source = "derived" if entry.derived else "from the header"
            if entry.item.fixed is not None:
                source = literal(plain(entry.item.fixed))
            presence = "; may be absent" if entry.item.optional else ""
            yield [owners, code(entry.name), type_name(entry.codec.dtype), source + presence]
