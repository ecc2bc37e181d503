"""From sample files to the text of a declaration."""

import contextlib
from collections.abc import Iterator, Sequence

import attrs

from eoscribe import catalog
from eoscribe.along_track.summaries import is_summary
from eoscribe.codecs.narrow import narrowed
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.codecs.time_units import has_origin
from eoscribe.common.errors import ReadError, UnderivableError, UsageError
from eoscribe.common.findings import errors_in
from eoscribe.common.messages import quoted
from eoscribe.encoding.encode import encode
from eoscribe.files.paths import PathLike
from eoscribe.rewrite.origin import origin_of
from eoscribe.scaffold import trial
from eoscribe.scaffold.axes import axes_of
from eoscribe.scaffold.containers import container_of
from eoscribe.scaffold.fields import Field, fields_of
from eoscribe.scaffold.file_names import file_name_of
from eoscribe.scaffold.geometry import geometry_of
from eoscribe.scaffold.items import Coverage, header_of
from eoscribe.scaffold.module_text import Draft, module_text
from eoscribe.scaffold.samples import PLAIN_HDF5, Sample, opened_sample
from eoscribe.scaffold.typical import typical_of
from eoscribe.schema.decorators import PRODUCT_ID
from eoscribe.schema.product import Layout, Product
from eoscribe.stored.coverage import bounding_box, first_time, last_time


def declaration_from(paths: Sequence[PathLike], id: str) -> tuple[str, list[str]]:
    """Return a module that declares the product of some samples, and what it cannot express."""
    if not PRODUCT_ID.fullmatch(id):
        raise UsageError(f"a product id is lower-case words and hyphens, not {quoted(id)}")
    if any(layout.id == id and catalog.is_built_in(layout) for layout in catalog.layouts()):
        raise UsageError(f"{id} is a built-in product. Choose another id")
    with contextlib.ExitStack() as stack:
        samples = [stack.enter_context(opened_sample(path)) for path in dict.fromkeys(paths)]
        _check_alike(samples)
        draft = _with_header(_draft_without_header(samples, id), samples)
        with trial.declared(module_text(draft), id) as layout:
            products = {sample: trial.product_in(sample, layout) for sample in samples if sample.has_values}
            draft.notes.extend(dict.fromkeys(_rewrite_notes(samples, products, layout)))
            typical = typical_of(list(products.values())) if products else {}
        return module_text(attrs.evolve(draft, typical=typical)), draft.notes


def _check_alike(samples: list[Sample]) -> None:
    first = samples[0]
    names = first.contents.variables.keys()
    for other in samples[1:]:
        other_names = other.contents.variables.keys()
        is_same_container = (other.kind == PLAIN_HDF5) == (first.kind == PLAIN_HDF5)
        shares_half = 2 * len(names & other_names) >= len(names | other_names)
        if not (is_same_container and shares_half):
            raise UsageError(f"{quoted(first.name, 120)} and {quoted(other.name, 120)} are not of one product")


def _draft_without_header(samples: list[Sample], id: str) -> Draft:
    """Return a first draft, with which the samples can be read."""
    axes = axes_of(samples)
    notes: list[str] = []
    fields, names = fields_of(samples, axes, notes)
    if not fields:
        raise samples[0].source.error("unknown-product", " ".join(["has no variable to declare.", *notes[:3]]))
    geometry = geometry_of(fields, axes, names)
    _narrow(fields, geometry.needed)
    title = samples[0].contents.attributes.get("title")
    return Draft(
        id=id,
        title=title if isinstance(title, str) and title.strip() else id,
        container=container_of(samples, axes, optional=[]),
        axes=axes,
        fields=fields,
        geometry=geometry,
        notes=notes,
    )


def _narrow(fields: list[Field], times_and_positions: set[str]) -> None:
    """Hold the large fields in narrow types. Times and positions stay wide, since more is worked out from them."""
    for field in fields:
        if not isinstance(field.codec, Real | Whole) or has_origin(field.codec.units):
            continue
        if len(field.dimensions) > 1 and field.name not in times_and_positions:
            field.codec = narrowed(field.codec)


def _with_header(draft: Draft, samples: list[Sample]) -> Draft:
    coverage = _coverage(draft, samples)
    header = header_of(samples, coverage, [draft.axes.sizes[track][0] for track in draft.geometry.tracks])
    draft.notes.extend(
        f"The attribute {key} is not declared. A rewrite keeps it, and a new product lacks it."
        for key in header.undeclared
    )
    # A name can have the times of new data, even if the sample has none.
    for_name = attrs.evolve(coverage, has_times=draft.geometry.has_times)
    file_name, guesses = file_name_of([sample.name for sample in samples], header, for_name)
    container = container_of(samples, draft.axes, header.undeclared)
    return attrs.evolve(draft, header=header, file_name=file_name, name_guesses=guesses, container=container)


def _coverage(draft: Draft, samples: list[Sample]) -> Coverage:
    """Read the samples with the first draft, for their times and bounding boxes."""
    position = draft.geometry.position
    is_0_to_360 = _is_box_from_0_to_360(samples, position)
    if not all(sample.has_values for sample in samples):
        return Coverage(None, None, draft.geometry.has_times, bool(position), is_0_to_360)
    times = None
    boxes = None
    with trial.declared(module_text(draft), draft.id) as layout:
        products = [trial.product_in(sample, layout) for sample in samples]
        with contextlib.suppress(UnderivableError):
            times = {end.__name__: [end(product) for product in products] for end in (first_time, last_time)}
        with contextlib.suppress(UnderivableError):
            boxes = [bounding_box(product) for product in products]
    return Coverage(times, boxes, times is not None, boxes is not None, is_0_to_360)


def _is_box_from_0_to_360(samples: list[Sample], position: tuple[Field, Field] | None) -> bool:
    """Tell how a bounding box counts longitudes, from its stated edges or else from the longitudes' valid range."""
    edges = []
    for sample in samples:
        for name, value in sample.contents.attributes.items():
            if "lon" in name.lower() and is_summary(name) and not isinstance(value, str) and not value.ndim:
                edges.append(float(value))
    if any(edge > 180 for edge in edges):
        return True
    if not position or any(edge < 0 for edge in edges):
        return False
    longitudes = position[1].codec
    return isinstance(longitudes, Real) and longitudes.valid[0] == 0


def _rewrite_notes(samples: list[Sample], products: dict[Sample, Product], layout: Layout) -> Iterator[str]:
    """Yield what a rewrite of each sample would change. Raise ReadError if the first could not be written at all."""
    for sample in samples:
        if not sample.has_values:
            contents = layout.container.load(sample.source, layout)
            changes = contents.changes
            unread = contents.unread
            refusals = []
        else:
            product = products[sample]
            origin = origin_of(product)
            refusals = errors_in(encode(product).findings)
            changes = list(origin.changes)
            unread = list(origin.unread)
        if refusals and sample is samples[0]:
            raise ReadError(sample.source.path, "unstorable", f"cannot be declared: {' '.join(map(str, refusals[:5]))}")
        if layout.filename.parse(sample.name) is None:
            yield f"The name {sample.name} is not of the declared form. A rewrite keeps it."
        yield from (f"A rewrite says that {change}." for change in changes)
        yield from (f"Not read: {finding}" for finding in unread)
        yield from (f"A rewrite of {sample.name} is refused: {finding}" for finding in refusals)
