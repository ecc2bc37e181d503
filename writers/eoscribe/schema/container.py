"""The interface that every file format implements."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import attrs

from eoscribe.common.findings import Finding
from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.contents import Contents
from eoscribe.files.source import Source
from eoscribe.schema.format_settings import FormatSettings

if TYPE_CHECKING:  # this cycle must stay: a layout holds its container, and hands itself to the container's methods
    from eoscribe.schema.product import Layout


@attrs.frozen
class SaveOptions:
    compress: bool = False
    threads: int | None = None


class Container(ABC):
    """A file format. It sees stored numbers and the layout, and knows nothing of any mission.

    A format gives its `settings`, and implements `recognise`, `load` and `save`. It overrides `check_declaration` and
    `check_contents` only if there is something that it cannot hold.
    """

    settings: FormatSettings

    @abstractmethod
    def recognise(self, source: Source, layout: "Layout") -> float:
        """Return how much the file looks like this product, from 0 to 1.

        Raise ReadError only if the file is of this format and too damaged to tell.
        """

    @abstractmethod
    def load(self, source: Source, layout: "Layout") -> Contents:
        """Return what the file holds, or raise ReadError."""

    @abstractmethod
    def save(self, contents: Contents, layout: "Layout", path: Path, options: SaveOptions) -> None:
        """Write the contents over the empty file at `path`, without changing them. Raise OSError on failure."""

    def check_declaration(self, layout: "Layout") -> None:  # noqa: B027
        """Raise TypeError if a declaration does not fit this format. It runs when the product is declared."""

    def default_attributes(self) -> dict[str, Stored]:
        """Return the attributes that a new file gets beside its header, by their keys among the extras."""
        return {}

    def check_contents(self, contents: Contents, layout: "Layout") -> Iterable[Finding]:
        """Report what this format cannot hold, before anything is written."""
        return ()
