"""Every built-in product, with its header and its flag tables."""

from typing import TYPE_CHECKING

from eoscribe.common.lazy_import import exports as _exports
from eoscribe.common.product_index import product_index as _product_index

if TYPE_CHECKING:
    from eoscribe.products.ascat import *  # noqa: F403
    from eoscribe.products.cfosat import *  # noqa: F403
    from eoscribe.products.earthcare import *  # noqa: F403
    from eoscribe.products.ers import *  # noqa: F403
    from eoscribe.products.scoop import *  # noqa: F403
else:  # a program pays only for the missions that it uses
    __all__ = " ".join(_product_index().exports.values()).split()
    __getattr__, __dir__ = _exports(__name__, _product_index().exports)
