"""Quick looks: the panels that a product declares, drawn with matplotlib, which is loaded only when one is drawn."""

from pathlib import Path
from typing import TYPE_CHECKING

from eoscribe.common.errors import UsageError, import_extra
from eoscribe.common.messages import quoted
from eoscribe.files.atomic import atomic
from eoscribe.files.paths import PathLike, local_path
from eoscribe.schema.product import Product

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(product: Product) -> "Figure":
    """Return the product's quick look."""
    import_extra("matplotlib", "plot")
    from eoscribe.plot.figure import figure_of

    return figure_of(product)


def plot(product: Product, path: PathLike, *, overwrite: bool = False) -> Path:
    """Write the product's quick look as a PNG file, which appears complete or not at all."""
    target = local_path(path)
    if target.suffix.lower() != ".png":
        raise UsageError(f"a quick look is a PNG file, so its name must end in .png, unlike {quoted(str(target))}")
    figure = draw(product)
    with atomic(target, overwrite=overwrite, sync=True) as temporary:
        figure.savefig(temporary, format="png", dpi="figure")
    return target
