"""The commands about products as such: `list`, `describe` and `template`."""

from typing import Annotated, Any

import typer

from eoscribe import catalog
from eoscribe.cli.app import AsJson, ProductId, command
from eoscribe.cli.output import show, show_json, show_table
from eoscribe.common.errors import UsageError
from eoscribe.formats.netcdf.container import cdl_of
from eoscribe.interop.header_toml import template
from eoscribe.operations.describe import describe, overview


def _table(rows: list[dict[str, Any]], *keys: str) -> None:
    show_table(([row[key] for key in keys] for row in rows), keys)


@command("list")
def list_products(as_json: AsJson = False) -> None:
    """List the products."""
    products = [overview(layout) for layout in catalog.layouts()]
    if as_json:
        show_json(products)
    else:
        _table(products, "id", "title", "container", "variants")


@command("describe")
def describe_product(product: ProductId, as_json: AsJson = False) -> None:
    """Show a product's variables, header and flags."""
    description = describe(catalog.find(product))
    if as_json:
        show_json(description)
        return
    dimensions = [f"{name} ({sizes})" for name, sizes in description["dimensions"].items()]
    facts = [(key, description[key]) for key in ("id", "title", "class", "container", "variants", "converts_to")]
    names = [("file name", name) for name in description["filenames"]]
    show_table(row for row in [*facts, *names, ("dimensions", dimensions)] if row[1])
    show()
    _table(description["variables"], "field", "given", "dimensions", "type", "scale", "units", "valid", "long_name")
    show()
    _table(
        [entry for entry in description["header"] if entry["given"] != "derived"], "field", "given", "value", "meaning"
    )
    for name, members in description["flags"].items():
        show()
        show_table(members.items(), (name, "value"))


@command("template")
def print_template(
    product: ProductId,
    cdl: Annotated[bool, typer.Option("--cdl", help="Print a NetCDF product's layout as CDL instead.")] = False,
) -> None:
    """Print a product's header file, to fill in for `eoscribe write`."""
    layout = catalog.find(product)
    text = cdl_of(layout) if cdl else template(layout)
    if text is None:
        raise UsageError(f"{layout.id} is not NetCDF, so it has no CDL; see `eoscribe describe {layout.id}`")
    print(text, end="")
