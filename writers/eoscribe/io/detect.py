"""Detecting which product a file is: by its structure, and then by what it says that it is."""

from typing import NamedTuple

from eoscribe import catalog
from eoscribe.contents.contents import Contents
from eoscribe.files.archives import HEADER_SUFFIX
from eoscribe.files.source import Source
from eoscribe.rewrite.bounds import move_bounds
from eoscribe.schema.product import Layout, Product
from eoscribe.stored.identity import check_identity
from eoscribe.stored.name_matching import with_declared_names


class Detected(NamedTuple):
    """A file's product, and its contents under the declared names. `other_identity` is what it says it is instead."""

    layout: Layout
    contents: Contents
    other_identity: str | None = None


def detect(source: Source, cls: type[Product] | None = None) -> Detected:
    """Load a file as the product that it is. Raise ReadError if that is none, or not `cls`.

    A file that has the structure of `cls` is loaded even if it says that it is something else.
    """
    wanted = None if cls is None else catalog.find(cls)
    scores = _scores(source, wanted)
    if not scores and source.name.lower().endswith(HEADER_SUFFIX):
        raise source.error("unknown-product", "is a header file. Give the product that it came with.")
    if not scores:
        kinds = f"not a {wanted.id} product" if wanted else "none of the products that eoscribe knows"
        raise source.error("unknown-product", f"is {kinds}.")
    best, *others = scores
    if wanted and best is not wanted and not best.identity:
        raise source.error("unknown-product", f"is {best.id}, not {wanted.id}.")

    found, _ = _load(source, best)
    if found.other_identity:
        # Missions share layouts, so a product that is less alike may be the one that the file names.
        for layout in others:
            if layout.container.settings.self_describing and (layout.identity or scores[layout] == scores[best]):
                other, confirmed = _load(source, layout)
                if not other.other_identity and (confirmed or scores[layout] == scores[best]):
                    found = other
                    break
    if found.other_identity and found.layout is not wanted:
        raise source.error("unknown-product", found.other_identity)
    if wanted and found.layout is not wanted:
        raise source.error("unknown-product", f"is {found.layout.id}, not {wanted.id}.")
    return found


def _scores(source: Source, wanted: Layout | None) -> dict[Layout, float]:
    """Return the products that a file resembles, best first.

    A tie goes to the wanted one, then by the file name, and then to a user's own.
    """
    candidates = dict.fromkeys(filter(None, [wanted, *catalog.layouts()]))
    all_scores = {layout: layout.container.recognise(source, layout) for layout in candidates}
    scores = {layout: score for layout, score in all_scores.items() if score}

    def rank(layout: Layout) -> tuple[float, bool, bool, bool]:
        is_tied = list(scores.values()).count(scores[layout]) > 1
        has_name = is_tied and layout.filename.parse(source.name) is not None
        return scores[layout], layout is wanted, has_name, not catalog.is_built_in(layout)

    return {layout: scores[layout] for layout in sorted(scores, key=rank, reverse=True)}


def _load(source: Source, layout: Layout) -> tuple[Detected, bool]:
    contents = with_declared_names(layout.container.load(source, layout), layout)
    move_bounds(contents, layout)
    refusal, confirmed = check_identity(contents, layout)
    return Detected(layout, contents, refusal), confirmed
