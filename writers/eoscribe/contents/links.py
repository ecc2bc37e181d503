"""Soft links. A loader gives both a link and a copy of its dataset, and the container chooses which stays."""

from collections.abc import Collection

import attrs

from eoscribe.contents.contents import Change, Contents


def with_links(contents: Contents, declared: Collection[str]) -> Contents:
    """Return the contents with their links in place of the copies. A `declared` variable has values of its own."""
    links = {path: target for path, target in contents.storage.links.items() if path not in declared}
    copies = [Change(path, "as a link", "a copy") for path in contents.storage.links if path in declared]
    return attrs.evolve(
        contents,
        variables={path: stored for path, stored in contents.variables.items() if path not in links},
        changes=[*contents.changes, *copies],
        storage=attrs.evolve(contents.storage, links=links),
    )


def without_links(contents: Contents) -> Contents:
    """Return the contents for a container that writes no links, with a change for each."""
    changes = list(contents.changes)
    for path, target in contents.storage.links.items():
        if path in contents.variables:
            changes.append(Change(path, "as a link", "a copy"))
        else:
            changes.append(Change(path, f"as a link that leads nowhere or to a group ({target})", "nothing"))
    return attrs.evolve(contents, changes=changes, storage=attrs.evolve(contents.storage, links={}))
