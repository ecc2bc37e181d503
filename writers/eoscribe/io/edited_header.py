"""The header that a `Writer` shows its user, whose edits stand whatever the later blocks say."""

from typing import Any

from eoscribe.schema.header import Entry, Header, copy_header
from eoscribe.schema.product import Layout


class EditedHeader:
    """`header` stays one object from block to block. The fields that the user has not edited follow the blocks."""

    def __init__(self) -> None:
        self.header: Header | None = None
        self._shown: dict[Entry, tuple[Any, bool]] = {}  # each field that is not edited, as we last left it

    def replace(self, header: Header) -> None:
        self.header = header
        self._shown.clear()

    def follow(self, joined: Header, layout: Layout) -> None:
        """Show the header of the blocks so far."""
        edited = self.edited(layout)
        if self.header is None:
            self.header = copy_header(joined)
        unedited = [entry for entry in layout.header_fields if entry not in edited]
        for entry in unedited:
            if _state_of(entry, self.header) != _state_of(entry, joined):
                entry.copy(joined, self.header)
        self._shown = {entry: _state_of(entry, self.header) for entry in unedited}

    def edited(self, layout: Layout) -> set[Entry]:
        if self.header is None:
            return set()
        return {entry for entry in layout.header_fields if _state_of(entry, self.header) != self._shown.get(entry)}

    def apply_to(self, joined: Header, layout: Layout) -> None:
        """Give the header of all blocks the user's edits."""
        assert self.header
        for entry in self.edited(layout):
            entry.copy(self.header, joined)


def _state_of(entry: Entry, header: Header) -> tuple[Any, bool]:
    return entry.given_in(header), entry.is_worked_out(header)
