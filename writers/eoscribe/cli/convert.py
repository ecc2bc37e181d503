"""The `convert` command."""

from contextlib import suppress
from typing import Annotated

import typer

import eoscribe
from eoscribe import catalog
from eoscribe.cli import options
from eoscribe.cli.options import Policy
from eoscribe.cli.output import as_argument
from eoscribe.cli.writing import Batch, with_json_refusal
from eoscribe.common.errors import EoscribeError, UsageError
from eoscribe.common.messages import quoted
from eoscribe.common.reporting import collect_findings, warn
from eoscribe.files.archives import without_header_files
from eoscribe.files.opening import open_source
from eoscribe.io.detect import detect
from eoscribe.io.strictness import Strictness
from eoscribe.io.write import compression_of
from eoscribe.operations.convert import find_conversion, lone_companion_error
from eoscribe.schema.product import Layout, Product, layout_of
from eoscribe.schema.registry import companion_classes


@with_json_refusal
def convert(
    files: Annotated[list[str], typer.Argument(metavar="FILE...")],
    directory: options.Directory,
    to: options.Target = None,
    overwrite: options.Overwrite = False,
    compress: options.Compress = None,
    out_of_range: options.OutOfRange = Policy.ERROR,
    variant: Annotated[str | None, typer.Option(help="The variant of inputs that do not say which they are.")] = None,
    strict: options.Strict = False,
    allow: options.Allow = None,
    as_json: options.AsJson = False,
) -> int:
    """Convert files to another product, or without --to rewrite them as the specification has it.

    Odd values that a file already holds are kept and reported.
    A gzipped file is rewritten gzipped, or compressed inside if it is netCDF-4 or HDF5.
    An input is never replaced, even with --overwrite.
    """
    target = catalog.find(to) if to else None
    inputs = without_header_files(dict.fromkeys(map(as_argument, files)))
    batch = Batch((), directory, Strictness.of(strict=strict, allow=allow), overwrite=overwrite, as_json=as_json)

    def write(products: list[Product], about: str) -> None:
        for product in products:
            with batch.working_on(about):
                batch.write(product, compression_of(product, compress), out_of_range)

    companion_files = [file for file in inputs if target and _is_companion(file, target)]
    companions: dict[str, Product] = {}
    for file in companion_files:
        with batch.working_on(file):
            companions[file] = _read(file, variant)
    used: set[int] = set()
    to_join: list[Product] = []
    for file in inputs:
        if file in companion_files:
            continue
        with batch.working_on(file):
            product = _read(file, variant)
            conversion = find_conversion(layout_of(product), target or layout_of(product))
            if conversion.joins:
                to_join.append(product)
            elif target:
                its_companions = conversion.companions_of(product, companions.values())
                used.update(map(id, its_companions))
                write(eoscribe.convert([product, *its_companions], target.cls), file)
            else:
                write([product], file)
    for file, companion in companions.items():
        if target and id(companion) not in used:
            with batch.working_on(file):
                raise lone_companion_error(layout_of(companion), target)
    if target and to_join:
        with batch.working_on(f"to {target.id}"):
            write(eoscribe.convert(to_join, target.cls), f"to {target.id}")
    return batch.finish()


def _is_companion(file: str, target: Layout) -> bool:
    """Return whether a file only adds to the conversion of another. One that cannot be read is reported later."""
    if classes := companion_classes(target.cls):
        with suppress(EoscribeError), open_source(file) as source:
            return detect(source).layout.cls in classes
    return False


def _read(file: str, variant: str | None) -> Product:
    """Read a product, and give it the stated variant if the file leaves that open."""
    with collect_findings() as findings:
        product = eoscribe.read(file)
    is_left_open = False
    for finding in findings:
        if variant and finding.code == "variant-unknown":
            setattr(product.header, finding.location.removeprefix("header."), variant)
            is_left_open = True
        else:
            warn(finding)
    if variant and not is_left_open:
        _check_variant(product, variant)
    return product


def _check_variant(product: Product, variant: str) -> None:
    stated = getattr(product.header, "variant", getattr(product, "variant", None))
    if not stated:
        raise UsageError("has no variant to state")
    if stated != variant:
        raise UsageError(f"--variant is {quoted(variant)}, but the file says {quoted(stated)}")
