"""Where a product came from: what it remembers of the file that it was read from."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np

from eoscribe.codecs.times import one_time
from eoscribe.common.arrays import Array
from eoscribe.common.findings import Finding, error, warning
from eoscribe.common.messages import plain, quoted
from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.contents import Change
from eoscribe.contents.forms import Storage
from eoscribe.files.urls import PathOrUrl
from eoscribe.schema.product import Product, layout_of
from eoscribe.stored.outline import Outline
from eoscribe.stored.own_packing import OwnPacking
from eoscribe.stored.plan import VariablePlan, plans_with

P = TypeVar("P", bound=Product)

# The start of the header text by which a product says that it is test data.
SYNTHETIC_MARK = "Synthetic data from eoscribe"


@attrs.frozen(eq=False)
class HeaderChange:
    """A header item that the source file has as `old`, and that a rewrite of the unedited product would make `new`.

    `location` is its name in that file. `new` is None if there would be no value. If `can_keep`, the old one may stay.
    """

    location: str
    old: Stored
    new: Stored | None
    can_keep: bool = False


@attrs.frozen(eq=False, kw_only=True)
class Granule:
    """What a rewrite keeps of a file whose product was declared from a sample, so that it gains nothing of that sample.

    Attributes:
        absent_items: The header items that the file lacks.
        name: Its name. A file object may have none.
        name_parts: The value of each part of the name when the file was read, as text.
    """

    absent_items: list[str]
    name: str | None
    name_parts: Mapping[str, str | None]


@attrs.frozen(eq=False, kw_only=True)
class Origin:
    """The source file of a product. One that was built from arrays has the empty origin."""

    path: PathOrUrl | None = None
    file_names: tuple[str, ...] = ()  # of each product that it was read or joined from
    gzipped: bool = False
    compressed: bool | None = None  # inside the file
    created: tuple[np.datetime64, ...] = ()  # the creation times in its header
    storage: Storage = attrs.Factory(Storage)
    # By name, the variables that a rewrite stores as the file did, and not as they are declared.
    packings: Mapping[str, OwnPacking] = attrs.Factory(dict)
    sizes: Mapping[str, int] = attrs.Factory(dict)
    # By field, the values that already broke a limit. A rewrite keeps those, and refuses new ones.
    out_of_range: Mapping[str, Array] = attrs.Factory(dict)
    # The header items whose text has no meaning. The extras have that text, and a rewrite keeps it.
    undecoded: frozenset[str] = frozenset()
    # The findings about parts of the file that the product does not hold.
    unread: tuple[Finding, ...] = ()
    # What else a rewrite will not keep as it is.
    changes: tuple[Change, ...] = ()
    header_changes: Mapping[str, HeaderChange] = attrs.Factory(dict)
    granule: Granule | None = None
    # The global extras that a cut dropped, since they sum up all the rows. A join of all the rows gets them back.
    summaries: Mapping[str, Stored] = attrs.Factory(dict)
    # These two stop a write: the unit of each field that the file has in another, and what it says that it is.
    other_units: Mapping[str, str] = attrs.Factory(dict)
    other_identity: str | None = None
    # So do these: the fields of joined granules that no one packing holds as they are.
    rounded: frozenset[str] = frozenset()

    @classmethod
    def joined(cls, origins: Sequence["Origin"]) -> "Origin":
        """Return the origin of a product that is made from several. It is the first one's file."""
        pools: dict[str, list[Array]] = {}
        for origin in origins:
            for field, values in origin.out_of_range.items():
                pools.setdefault(field, []).append(values)
        packings: dict[str, OwnPacking] = {}  # the joiner has made them alike, apart from the fill that each uses
        for origin in origins:
            for name, packing in origin.packings.items():
                if name not in packings or (packing.uses_fill and not packings[name].uses_fill):
                    packings[name] = packing
        file_names = tuple(dict.fromkeys(name for origin in origins for name in origin.file_names))
        summaries = {
            name: value
            for name, value in origins[0].summaries.items()
            if len(file_names) == 1 and all(np.array_equal(value, each.summaries.get(name, ())) for each in origins)
        }
        return attrs.evolve(
            origins[0],
            packings=packings,
            file_names=file_names,
            summaries=summaries,
            out_of_range={field: np.concatenate(pool) for field, pool in pools.items()},
            undecoded=frozenset().union(*(origin.undecoded for origin in origins)),
            unread=tuple(dict.fromkeys(finding for origin in origins for finding in origin.unread)),
            changes=tuple(dict.fromkeys(change for origin in origins for change in origin.changes)),
            header_changes={name: change for o in reversed(origins) for name, change in o.header_changes.items()},
            granule=next((origin.granule for origin in origins if origin.granule), None),
            other_units={field: unit for origin in origins for field, unit in origin.other_units.items()},
            rounded=frozenset().union(*(origin.rounded for origin in origins)),
            other_identity=next((origin.other_identity for origin in origins if origin.other_identity), None),
        )

    def converted(self, renamed: Mapping[str, str]) -> "Origin":
        """Return the origin of a conversion's result, in which some fields have new names."""
        out_of_range = {renamed.get(field, field): values for field, values in self.out_of_range.items()}
        kept = {name: change for name, change in self.header_changes.items() if change.can_keep}
        return Origin(created=self.created, sizes=self.sizes, out_of_range=out_of_range, header_changes=kept)

    def allowing(self, field: str, values: Array) -> "Origin":
        """Return this origin with other out-of-range values to keep in one field."""
        return attrs.evolve(self, out_of_range={**self.out_of_range, field: values})

    def after_assigning(self, field: str) -> "Origin":
        """Return this origin once a field has been given new values, which are in the declared unit."""
        if field not in self.other_units and field not in self.rounded:
            return self
        other_units = {name: unit for name, unit in self.other_units.items() if name != field}
        return attrs.evolve(self, other_units=other_units, rounded=self.rounded - {field})

    def refusals(self) -> list[Finding]:
        """Return an error for each thing that a write or a conversion would pass off as something else."""
        advice = "Convert the values, and assign them to the field."
        errors = [
            error("attribute-value", field, f"is in {quoted(unit)}, as in the source file. {advice}")
            for field, unit in self.other_units.items()
        ]
        message = (
            "comes from granules with different packings or epochs, and one file would round its values. "
            "Write the granules apart, or assign the values to the field to accept that."
        )
        errors += [error("unstorable", field, message) for field in sorted(self.rounded)]
        if self.other_identity:
            errors.insert(0, error("unknown-product", "source file", self.other_identity))
        return errors

    def to_plain(self) -> dict[str, Any]:
        """Return what a dataset has to carry, as text, numbers, lists and arrays. Saved datasets have these keys."""
        return {
            "oddities": dict(self.out_of_range),  # the key that release 0.1.0 wrote
            "undecoded": sorted(self.undecoded),
            "created": [plain(time) for time in self.created],
            "compressed": self.compressed,
            "storage": self.storage.to_plain(),
            "packings": {name: packing.to_plain() for name, packing in self.packings.items()},
            "rounded": sorted(self.rounded),
            "sizes": dict(self.sizes) if self.header_changes else None,
            "unread": [[finding.code, finding.location, finding.message] for finding in self.unread],
            "changes": [attrs.astuple(change) for change in self.changes],
            "header_changes": {name: attrs.astuple(change) for name, change in self.header_changes.items()},
            "granule": attrs.asdict(self.granule) if self.granule else None,
            "other_identity": self.other_identity,
        }

    @classmethod
    def from_plain(cls, state: Mapping[str, Any]) -> "Origin":
        """Return the origin that `to_plain` described."""
        oddities = state.get("oddities", {})
        # Releases up to 0.2.0 kept one creation time, and the undecoded items among the oddities, as ":name".
        created = np.atleast_1d(state.get("created", [])).tolist()
        undecoded = [key.removeprefix(":") for key in oddities if key.startswith(":")]
        return cls(
            out_of_range={key: values for key, values in oddities.items() if not key.startswith(":")},
            undecoded=frozenset([*undecoded, *state.get("undecoded", ())]),
            created=tuple(one_time(time, "created") for time in created),
            compressed=state.get("compressed"),
            storage=Storage.from_plain(state.get("storage", {})),
            packings={name: OwnPacking.from_plain(held) for name, held in state.get("packings", {}).items()},
            rounded=frozenset(state.get("rounded", ())),
            sizes=state.get("sizes", {}),
            unread=tuple(warning(*parts) for parts in state.get("unread", ())),
            changes=tuple(Change(*parts) for parts in state.get("changes", ())),
            header_changes={name: HeaderChange(*parts) for name, parts in state.get("header_changes", {}).items()},
            granule=Granule(**state["granule"]) if state.get("granule") else None,
            other_identity=state.get("other_identity"),
        )


NO_ORIGIN = Origin()


def origin_of(product: Product | Outline) -> Origin:
    """Return what a product remembers of its source file."""
    origin = product.origin if isinstance(product, Outline) else product._state.origin
    return origin if isinstance(origin, Origin) else NO_ORIGIN


def plans_for(product: Product) -> Mapping[str, VariablePlan]:
    """Return how each variable of this product is written, by its name in the file."""
    return plans_with(layout_of(product), origin_of(product).packings)


def with_origin(product: P, origin: Origin) -> P:
    """Give a new product its origin, and return it."""
    product._state.origin = origin
    return product
