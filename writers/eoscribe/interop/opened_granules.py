"""The name and the header of a granule that xarray itself has opened, in a product made by `declare`."""

import contextlib
from collections.abc import Collection, Hashable

import attrs

from eoscribe.common.errors import EoscribeError
from eoscribe.files.opening import open_source
from eoscribe.files.paths import local_path
from eoscribe.io.detect import detect
from eoscribe.io.read import read_outline, read_whole
from eoscribe.parallel.signals import WatchingSignals
from eoscribe.rewrite.origin import origin_of, with_origin
from eoscribe.rewrite.own_name import parts_in_name
from eoscribe.schema.header import Role
from eoscribe.schema.product import Product, layout_of


def remember_opened_file(product: Product, path: str, attributes: Collection[Hashable]) -> None:
    """Let a product from a dataset with these `attributes` know the granule at `path`. Other files give it nothing."""
    layout = layout_of(product)
    if not layout.container.settings.keeps_storage or not path:
        return
    declared = {entry.name for entry in layout.global_entries}
    has_header = 2 * len(declared.intersection(attributes)) > len(declared)
    with WatchingSignals(), contextlib.suppress(EoscribeError), open_source(local_path(path)) as source:
        if not has_header and not parts_in_name(source.name, layout):
            return
        found = detect(source, layout.cls)
        granule = read_outline(source, found) or read_whole(source, found)
        for entry in layout.header_fields:
            is_from_file = entry.item.role is Role.IMPLIED or entry.given_in(granule.header) is None
            if is_from_file and entry.key not in attributes and entry.name not in attributes:
                entry.copy(granule.header, product.header)
        own = origin_of(granule)
        origin = attrs.evolve(
            origin_of(product), header_changes=own.header_changes, sizes=own.sizes, created=own.created
        )
        with_origin(product, origin)
