"""Every built-in product, with its header and its flag tables."""

from typing import TYPE_CHECKING

from eoscribe.products import ascat, cfosat, earthcare, ers, scoop
from eoscribe.products.ascat import *  # noqa: F403
from eoscribe.products.cfosat import *  # noqa: F403
from eoscribe.products.earthcare import *  # noqa: F403
from eoscribe.products.ers import *  # noqa: F403
from eoscribe.products.scoop import *  # noqa: F403

if not TYPE_CHECKING:  # type checkers follow the stars, and cannot follow this
    __all__ = [*ascat.__all__, *cfosat.__all__, *earthcare.__all__, *ers.__all__, *scoop.__all__]
