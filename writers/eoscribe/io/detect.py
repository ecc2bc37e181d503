"""Detecting which product a file is: by its structure, and then by what it says that it is."""

from typing import NamedTuple

from eoscribe import catalog
from eoscribe.catalog.lookup import OWN_PRODUCT_ADVICE
from eoscribe.contents.contents import Contents
from eoscribe.files.archives import HEADER_SUFFIX
from eoscribe.files.source import Source
from eoscribe.io.candidates import possible_layouts
from eoscribe.rewrite.bounds import move_bounds
from eoscribe.schema.product import Layout, Product
from eoscribe.stored.identity import IdentityCheck, check_identity
from eoscribe.stored.name_matching import has_required_variables, with_declared_names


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
    if not scores and wanted:
        raise source.error("unknown-product", f"is not a {wanted.id} product.")
    if not scores:
        raise source.error("unknown-product", f"is none of the products that eoscribe knows. {OWN_PRODUCT_ADVICE}")
    best = next(iter(scores))
    if wanted and best is not wanted:
        if wanted in scores and _is_from_a_sample(wanted):
            own, _ = _load(source, wanted)
            if not own.other_identity and has_required_variables(own.contents, wanted):
                return own
        if not best.identity:
            raise source.error("unknown-product", f"is {best.id}, not {wanted.id}.")

    found = _by_identity(source, scores, wanted)
    if found.other_identity and found.layout is not wanted:
        raise source.error("unknown-product", found.other_identity)
    if wanted and found.layout is not wanted:
        raise source.error("unknown-product", f"is {found.layout.id}, not {wanted.id}.")
    return found


def _by_identity(source: Source, scores: dict[Layout, float], wanted: Layout | None) -> Detected:
    """Load the product that is most alike, unless the file names another: missions and versions share layouts."""
    best, *others = scores
    found, identity = _load(source, best)
    for layout in others:
        is_settled = not found.other_identity and (not identity.partial or found.layout is wanted)
        if is_settled:
            break
        is_tied = scores[layout] == scores[best]
        if not layout.container.settings.self_describing:
            continue
        if found.other_identity and (layout.identity or is_tied or _is_from_a_sample(layout)):
            other, its_identity = _load(source, layout)
            is_whole = _is_from_a_sample(layout) and has_required_variables(other.contents, layout)
            is_better = not other.other_identity and (its_identity.confirmed or is_tied or is_whole)
        elif layout.identity and not catalog.is_built_in(layout):
            other, its_identity = _load(source, layout)
            is_exact = its_identity.confirmed and not its_identity.partial
            is_rival = is_tied or not catalog.is_built_in(found.layout)
            is_better = is_exact and is_rival and has_required_variables(other.contents, layout)
        else:
            continue
        if is_better:
            found = other
            identity = its_identity
    return found


def _is_from_a_sample(layout: Layout) -> bool:
    return layout.container.settings.keeps_storage


def _scores(source: Source, wanted: Layout | None) -> dict[Layout, float]:
    """Return the products that a file resembles, best first.

    A tie goes to the wanted one, then by the file name, and then to a user's own.
    """
    candidates = dict.fromkeys(filter(None, [wanted, *possible_layouts(source)]))
    all_scores = {layout: layout.container.recognise(source, layout) for layout in candidates}
    scores = {layout: score for layout, score in all_scores.items() if score}

    def rank(layout: Layout) -> tuple[float, bool, bool, bool]:
        is_tied = list(scores.values()).count(scores[layout]) > 1
        has_name = is_tied and layout.filename.parse(source.name) is not None
        return scores[layout], layout is wanted, has_name, not catalog.is_built_in(layout)

    return {layout: scores[layout] for layout in sorted(scores, key=rank, reverse=True)}


def _load(source: Source, layout: Layout) -> tuple[Detected, IdentityCheck]:
    contents = with_declared_names(layout.container.load(source, layout), layout)
    move_bounds(contents, layout)
    identity = check_identity(contents, layout)
    return Detected(layout, contents, identity.refusal), identity
