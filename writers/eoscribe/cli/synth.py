"""The `synth` command."""

from typing import Annotated

import typer

import eoscribe
from eoscribe import catalog
from eoscribe.cli import options
from eoscribe.cli.output import show_error, show_message, show_path
from eoscribe.cli.parameters import numbers_of
from eoscribe.cli.status import overall_status, status_of
from eoscribe.common.errors import EoscribeError, UsageError
from eoscribe.schema.product import Layout
from eoscribe.synthetic.damage import InapplicableError
from eoscribe.synthetic.faults import FAULTS, find_fault, write_faulty
from eoscribe.synthetic.series import synthesize_series


def synth(
    products: Annotated[list[str], typer.Argument(metavar="ID...|all", help="Product ids, as `eoscribe list` shows.")],
    directory: options.Directory,
    seed: Annotated[int, typer.Option(metavar="N", help="Fixes the weather and the noise.")] = 0,
    rows: Annotated[int | None, typer.Option(metavar="N", help="Rows along the track; full size by default.")] = None,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="Of the first row, in ISO 8601.")] = None,
    variant: Annotated[str | None, typer.Option(metavar="NAME", help="For the products that have it.")] = None,
    count: Annotated[int, typer.Option(metavar="N", help="Consecutive products of each kind.")] = 1,
    faults: Annotated[
        list[str] | None, typer.Option("--fault", metavar="NAME", help=f"Damage each file: {', '.join(FAULTS)}.")
    ] = None,
    overwrite: options.Overwrite = False,
    over: Annotated[str | None, typer.Option(metavar="LAT,LON", help="The first pass over this place.")] = None,
    cyclone: Annotated[
        str | None, typer.Option(metavar="LAT,LON,SPEED", help="A tropical cyclone, with its peak wind in m/s.")
    ] = None,
    wind: Annotated[str | None, typer.Option(metavar="FILE", help="A NetCDF wind field to observe.")] = None,
    satellite: Annotated[str | None, typer.Option(metavar="NAME", help="For the products that have it.")] = None,
) -> int:
    """Write synthetic products. The same options give the same data."""
    named = [catalog.find(name) for name in products if name != "all"]
    every = catalog.layouts() if "all" in products else ()
    layouts = list(dict.fromkeys([*named, *every]))
    fault = faults[0] if faults else None
    if len(set(faults or ())) > 1:
        raise UsageError("a file has one fault, so give --fault once. Run again with another directory for the next")
    if fault is not None:
        find_fault(fault)
    # If no product has the variant or the satellite, all are given it, so that it is refused.
    with_variant = [layout for layout in layouts if variant in layout.variants] or layouts
    with_satellite = [layout for layout in layouts if satellite and _has_satellite(layout, satellite)] or layouts
    # Setting up every series first checks all the options before a file is written.
    all_series = [
        synthesize_series(
            layout.cls,
            count,
            seed=seed,
            rows=rows,
            start=start,
            variant=variant if layout in with_variant else None,
            over=numbers_of("--over", over, "LAT,LON"),
            cyclone=numbers_of("--cyclone", cyclone, "LAT,LON,SPEED"),
            wind=wind,
            satellite=satellite if layout in with_satellite else None,
        )
        for layout in layouts
    ]

    statuses = []
    written = False
    for layout, series in zip(layouts, all_series, strict=True):
        try:
            for product in series:
                if fault is None:
                    show_path(eoscribe.write(product, directory, overwrite=overwrite))
                else:
                    show_path(write_faulty(product, directory, fault, overwrite=overwrite))
                written = True
        except EoscribeError as failure:
            if isinstance(failure, InapplicableError) and layout not in named:
                show_message(f"skipped: {failure}")
            else:
                show_error(failure)
                statuses.append(status_of(failure))
    return overall_status(statuses, any_written=written)


def _has_satellite(layout: Layout, satellite: str) -> bool:
    try:
        synthesize_series(layout.cls, 1, satellite=satellite)  # which checks, and makes nothing yet
    except UsageError:
        return False
    return True
