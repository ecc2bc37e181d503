"""The commands about products as such: `list`, `describe` and `template`."""

from typing import Annotated, Any

import typer

from eoscribe import catalog
from eoscribe.cli import options
from eoscribe.cli.output import show, show_json, show_table
from eoscribe.cli.status import FAILED
from eoscribe.common.errors import UsageError
from eoscribe.common.messages import counted
from eoscribe.formats.netcdf.container import cdl_of
from eoscribe.interop.header_toml import template
from eoscribe.operations.describe import describe, overview
from eoscribe.schema.product import Layout


def _table(rows: list[dict[str, Any]], *keys: str) -> None:
    show_table(([row[key] for key in keys] for row in rows), keys)


def list_products(as_json: options.AsJson = False) -> None:
    """List the products."""
    products = [overview(layout) for layout in catalog.layouts()]
    if as_json:
        show_json(products)
    else:
        _table(products, "id", "title", "container", "variants")


def describe_product(
    product: options.ProductId,
    as_json: options.AsJson = False,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the product's format document.")] = False,
    against: Annotated[
        str | None,
        typer.Option(metavar="OLD_ID", help="Show what changed since this format. Exit 1 if that breaks its readers."),
    ] = None,
) -> int:
    """Show a product's variables, header and flags."""
    if markdown and (as_json or against is not None):
        raise UsageError("--markdown cannot be used with --json or --against")
    layout = catalog.find(product)
    if against is not None:
        return _show_changes(catalog.find(against), layout, as_json=as_json)
    if markdown:
        from eoscribe.cli.format_document import format_document

        print(format_document(layout), end="")
    elif as_json:
        show_json(describe(layout))
    else:
        _show_description(describe(layout))
    return 0


def _show_changes(old: Layout, new: Layout, *, as_json: bool) -> int:
    from eoscribe.operations.format_changes import format_changes

    changes = format_changes(old, new)
    breaking = sum(change.breaking for change in changes)
    if as_json:
        listed = [change._asdict() for change in changes]
        show_json({"id": new.id, "against": old.id, "breaking": bool(breaking), "changes": listed})
    else:
        if changes:
            show_table(("breaking" if c.breaking else "compatible", c.location, c.message) for c in changes)
        show(f"{new.id} against {old.id}: {counted(len(changes), 'change')}, {breaking} breaking")
    return FAILED if breaking else 0


def _show_description(description: dict[str, Any]) -> None:
    dimensions = [f"{name} ({sizes})" for name, sizes in description["dimensions"].items()]
    facts = [(key, description[key]) for key in ("id", "title", "class", "container", "variants", "converts_to")]
    names = [("file name", name) for name in description["filenames"]]
    show_table(row for row in [*facts, *names, ("dimensions", dimensions)] if row[1])
    show()
    _table(description["variables"], "field", "given", "dimensions", "type", "scale", "units", "valid", "long_name")
    show()
    header_fields = [entry for entry in description["header"] if entry["given"] != "derived"]
    _table(header_fields, "field", "given", "value", "meaning")
    for name, members in description["flags"].items():
        show()
        show_table(members.items(), (name, "value"))


def print_template(
    product: options.ProductId,
    cdl: Annotated[bool, typer.Option("--cdl", help="Print a NetCDF product's layout as CDL instead.")] = False,
) -> None:
    """Print a product's header file, to fill in for `eoscribe write`."""
    layout = catalog.find(product)
    text = cdl_of(layout) if cdl else template(layout)
    if text is None:
        raise UsageError(f"{layout.id} is not NetCDF, so it has no CDL; see `eoscribe describe {layout.id}`")
    print(text, end="")
