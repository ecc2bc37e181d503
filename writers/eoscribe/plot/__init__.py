"""Pictures of a product, an archive or a comparison. matplotlib is loaded only when one is drawn."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from eoscribe.common.errors import UsageError, import_extra
from eoscribe.common.messages import quoted
from eoscribe.files.atomic import atomic, exists_error
from eoscribe.files.paths import PathLike, local_path
from eoscribe.schema.product import Product

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from eoscribe.operations.diff import Comparison
    from eoscribe.operations.inventory import Holding


def draw(product: Product) -> "Figure":
    """Return the product's quick look."""
    import_extra("matplotlib", "plot")
    from eoscribe.plot.figure import figure_of

    return figure_of(product)


def plot(product: Product, path: PathLike, *, overwrite: bool = False) -> Path:
    """Write the product's quick look as a PNG file, which appears complete or not at all."""
    target = picture_path(path, overwrite=overwrite)
    return _save(draw(product), target, overwrite)


def plot_inventory(holdings: Sequence["Holding"], path: PathLike, *, overwrite: bool = False) -> Path:
    """Write the timeline of an archive as a PNG file."""
    target = picture_path(path, overwrite=overwrite)
    from eoscribe.plot.inventory import inventory_figure

    return _save(inventory_figure(holdings), target, overwrite)


def plot_bias(comparisons: Sequence["Comparison"], path: PathLike, *, overwrite: bool = False) -> Path:
    """Write the bias over time as a PNG file."""
    target = picture_path(path, overwrite=overwrite)
    from eoscribe.plot.bias import bias_figure

    return _save(bias_figure(comparisons), target, overwrite)


def picture_path(path: PathLike, *, overwrite: bool) -> Path:
    """Return where a picture goes. Call it before long work, since it refuses what would fail afterwards."""
    target = local_path(path)
    if target.suffix.lower() != ".png":
        raise UsageError(f"a picture is a PNG file, so its name must end in .png, unlike {quoted(str(target))}")
    import_extra("matplotlib", "plot")
    if not overwrite and os.path.lexists(target):
        raise exists_error(target)
    return target


def _save(figure: "Figure", target: Path, overwrite: bool) -> Path:
    with atomic(target, overwrite=overwrite, sync=True) as temporary:
        figure.savefig(temporary, format="png", dpi="figure")
    return target
