"""The `write` command, for processors in any language."""

from typing import Annotated, Any

import typer

from eoscribe import catalog
from eoscribe.cli import options
from eoscribe.cli.options import Policy
from eoscribe.cli.output import as_argument
from eoscribe.cli.status import UNUSABLE
from eoscribe.cli.writing import Batch, with_json_refusal
from eoscribe.interop.data_files import read_data
from eoscribe.interop.header_settings import values_of_settings
from eoscribe.interop.header_toml import checked_header, read_header_values
from eoscribe.io.provenance import input_names
from eoscribe.io.strictness import Strictness
from eoscribe.schema.product import Layout


@with_json_refusal
def write(
    product: options.ProductId,
    data: Annotated[
        list[str], typer.Option(metavar="FILE", help="A NetCDF or .npz file of physical values. May be repeated.")
    ],
    *,
    header: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="The filled-in `eoscribe template ID`; by default the data's attributes."),
    ] = None,
    directory: options.Directory,
    overwrite: options.Overwrite = False,
    compress: options.Compress = None,
    out_of_range: options.OutOfRange = Policy.ERROR,
    strict: options.Strict = False,
    ignore_unknown: Annotated[
        bool, typer.Option("--ignore-unknown", help="Pass over the data's variables that the product does not have.")
    ] = False,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Set a header field. May be repeated.")
    ] = None,
    inputs: Annotated[
        list[str] | None, typer.Option("--input", metavar="FILE", help="Record it as an input. May be repeated.")
    ] = None,
    allow: options.Allow = None,
    as_json: options.AsJson = False,
) -> int:
    """Write a product from each plain data file. One that fails does not stop the rest."""
    layout = catalog.find(product)
    files = list({text: as_argument(text) for text in data}.values())
    recorded_names = input_names(inputs)
    strictness = Strictness.of(strict=strict, allow=allow)
    protected = list(inputs or ())
    if len(files) > 1:  # or one could be replaced before it is read. A single one may be rewritten in place
        protected += files
    batch = Batch(protected, directory, strictness, overwrite=overwrite, as_json=as_json)
    batch.names_inputs = len(files) > 1
    values = None
    with batch.working_on(None, UNUSABLE):
        values = _header_values(layout, header, settings or [])
    if values is None:
        return batch.finish()
    for file in files:
        built = None
        with batch.working_on(file, UNUSABLE):
            built = read_data(file, layout, values, use_attributes=header is None, ignore_unknown=ignore_unknown)
        if built is not None:
            with batch.working_on(file):
                batch.write(built, compress, out_of_range, recorded_names)
    return batch.finish()


def _header_values(layout: Layout, header: str | None, settings: list[str]) -> dict[str, Any]:
    """Return the header's values by key. A bad one is refused once, and not for each data file."""
    from_settings = values_of_settings(settings, layout)
    if header is None:
        return from_settings
    values = read_header_values(header) | from_settings
    if_missing = " Give it there or with --set: with --header, the data file's attributes are not used."
    checked_header(values, layout, as_argument(header), if_missing)
    return values
