"""What generic code has to know of a file format, apart from how to load and save it."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import attrs

from eoscribe.codecs.cf_attributes import APPLIED_ATTRIBUTES
from eoscribe.common.arrays import Array
from eoscribe.contents.attribute_values import Stored
from eoscribe.schema.variables import Variable


@attrs.frozen(kw_only=True)
class FormatSettings:
    """The settings of a container.

    Attributes:
        description: The format's name, for users.
        compress_by_default: Whether a product is compressed unless the user says otherwise.
        compresses_inside: Otherwise compression means gzip around the whole file, and `.gz` after its name.
        saves_in_chunks: It can put the fills in while it saves, which spares large float arrays a copy.
        self_describing: The file names and types its own variables, so it can lack one or have it in another type.
        has_default_fill: The cells of a file that were never written hold NetCDF's default fill.
        keeps_storage: A rewrite stores things in the source file's forms, where the format has several. It also
            keeps that file's epoch, packing, fills and attributes: those of the declaration are for new products.
        attributes: Gives the attributes that a variable has in the file, from its declaration and stored numbers.
        added_attributes: Names the attributes that a variable gets although its declaration does not give them.
        free_text: Attributes whose wording is the producer's.
        advisory: Attributes whose absence is only a warning.
        optional: Attributes that a file may have or lack without a finding.
        spellings: Other names that a file may have for attributes, each with the declared one.
        synonyms: Other words that `flag_meanings` may use, each with the declared one.
        metadata: The groups in and below which a file may have any attributes.
        in_own_type: Gives values in the type that the format stores them in, where it lacks theirs.
        describe_storage: Gives the `type`, `offset` and `fill` that `describe` shows, where they are not the codec's.
    """

    description: str
    compress_by_default: bool = False
    compresses_inside: bool = False
    saves_in_chunks: bool = False
    self_describing: bool = False
    has_default_fill: bool = False
    keeps_storage: bool = False
    attributes: Callable[[Variable, Array], dict[str, Stored]] = lambda variable, stored: {}
    added_attributes: Callable[[Variable], Collection[str]] = lambda variable: ()
    free_text: frozenset[str] = frozenset({"comment", "source", "references"})
    advisory: frozenset[str] = frozenset()
    optional: frozenset[str] = frozenset()
    spellings: Mapping[str, str] = attrs.Factory(dict)
    synonyms: Mapping[str, str] = attrs.Factory(dict)
    metadata: tuple[str, ...] = ()
    in_own_type: Callable[[Array], Array] = lambda values: values
    describe_storage: Callable[[Variable], dict[str, Any]] = lambda variable: {}

    def keeps_attribute(self, name: str) -> bool:
        """Return whether a rewrite keeps a source file's value of a variable's attribute, and not the declared one."""
        return name in self.free_text or (self.keeps_storage and name not in APPLIED_ATTRIBUTES)

    def is_metadata(self, attribute: str) -> bool:
        return any(attribute.startswith(f"{group}/") for group in self.metadata)
