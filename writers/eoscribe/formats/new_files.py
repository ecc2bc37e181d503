"""The groups, tables, enum types and links that a declaration gives a new file. A file that was read has its own."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.contents import Contents
from eoscribe.contents.forms import EnumType
from eoscribe.formats.attributes import typed

Metadata = Iterable[str] | Mapping[str, Mapping[str, Any]]  # groups, perhaps each with its attributes
Enums = Mapping[str, tuple[str, Mapping[str, int]]]  # by variable, the path of its type and the labels


@attrs.frozen(eq=False)
class NewFileStructure:
    """The arguments are those of a container."""

    groups: Mapping[str, Mapping[str, Any]]
    tables: tuple[str, ...]
    enums: Enums
    links: Mapping[str, str]

    @classmethod
    def of(
        cls, metadata: Metadata, tables: Iterable[str], enums: Enums | None, links: Mapping[str, str] | None
    ) -> "NewFileStructure":
        groups = metadata if isinstance(metadata, Mapping) else {}
        return cls(groups, (tables,) if isinstance(tables, str) else tuple(tables), enums or {}, links or {})

    @property
    def is_empty(self) -> bool:
        return not (self.groups or self.tables or self.enums or self.links)

    def attributes(self) -> dict[str, Stored]:
        return {
            f"{group}/{name.replace('/', '//')}": value
            for group, own in self.groups.items()
            for name, value in typed(own).items()
        }

    def kept_from(self, contents: Contents) -> Contents:
        """Return a file's contents, marked so that a rewrite adds nothing of this to them."""
        return attrs.evolve(contents, storage=attrs.evolve(contents.storage, is_whole=not self.is_empty))

    def added_to(self, contents: Contents) -> Contents:
        """Return the contents to save. An attribute that the product has itself wins."""
        storage = contents.storage
        if self.is_empty or storage.is_whole:
            return contents
        forms = dict(storage.forms)
        for table in self.tables:
            forms[table, ""] = attrs.evolve(storage.form(table), is_table=True)
        enum_types = {}
        for variable, (path, labels) in self.enums.items():
            if variable in contents.variables:
                forms[variable, ""] = attrs.evolve(storage.form(variable), labels=labels, type_path=path)
                enum_types[path] = EnumType(contents.variables[variable].dtype.str[1:], labels)
        storage = attrs.evolve(
            storage,
            forms=forms,
            empty_groups=(*storage.empty_groups, *(group for group, own in self.groups.items() if not own)),
            enum_types={**enum_types, **storage.enum_types},
            links={**self.links, **storage.links},
        )
        return attrs.evolve(contents, attributes=self.attributes() | contents.attributes, storage=storage)
