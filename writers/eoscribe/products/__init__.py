"""Every built-in product, with its header and its flag tables."""

from eoscribe.products.ascat import *  # noqa: F403
from eoscribe.products.cfosat import *  # noqa: F403
from eoscribe.products.earthcare import *  # noqa: F403
from eoscribe.products.ers import *  # noqa: F403
from eoscribe.products.scoop import *  # noqa: F403
