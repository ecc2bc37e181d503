"""A static STAC catalogue: `collection.json`, and beside it a file for each item. Its links are relative."""

import json
from typing import Any
from urllib.parse import quote

import numpy as np

from eoscribe.common.errors import UsageError
from eoscribe.common.findings import warning
from eoscribe.common.messages import quoted
from eoscribe.common.reporting import warn
from eoscribe.files.atomic import exists_error, publish, temporary_file, temporary_name
from eoscribe.files.paths import is_taken, working_directory
from eoscribe.files.urls import PathOrUrl
from eoscribe.interop.stac import STAC_VERSION

Item = dict[str, Any]

_COLLECTION = "collection.json"


class DistinctIds:
    """Keeps the ids of items apart, also as file names where case does not count."""

    def __init__(self) -> None:
        self._taken = {_COLLECTION.removesuffix(".json")}

    def claim(self, item: Item) -> Item:
        """Return the item, with a number after its id if an earlier one has that id."""
        wanted = item["id"]
        given = wanted
        number = 1
        while given.casefold() in self._taken:
            number += 1
            given = f"{wanted}-{number}"
        self._taken.add(given.casefold())
        if given != wanted:
            message = f"gets the id {quoted(given, 300)}, since the one of its name is taken."
            warn(warning("id-taken", item["assets"]["data"]["href"], message))
        return item | {"id": given}


class Collection:
    """Writes items as they come, and itself last, so that it never links to an item that is not there."""

    def __init__(self, id: str, folder: PathOrUrl, *, overwrite: bool) -> None:
        if not id.strip():
            raise UsageError("a collection needs an id")
        if not overwrite and is_taken(folder / _COLLECTION):
            raise exists_error(folder / _COLLECTION)
        self._id = id
        self._folder = folder
        self._overwrite = overwrite
        self._links = [_link("root", _COLLECTION)]
        self._boxes: list[list[float]] = []
        self._times: list[str] = []
        self._titles: set[str] = set()
        self._platforms: set[str] = set()

    def add(self, item: Item) -> PathOrUrl:
        name = f"{item['id']}.json"
        links = [_link(relation, _COLLECTION) for relation in ("root", "parent", "collection")]
        path = self._write(name, item | {"collection": self._id, "links": links})
        properties = item["properties"]
        self._links.append(_link("item", name, "application/geo+json"))
        self._times += properties["start_datetime"], properties["end_datetime"]
        self._titles.add(properties["title"])
        if "platform" in properties:
            self._platforms.add(properties["platform"])
        if "bbox" in item:
            self._boxes.append(item["bbox"])
        return path

    def finish(self) -> PathOrUrl:
        from eoscribe.interop.footprints import box_around

        times = sorted(self._times, key=lambda text: np.datetime64(text.removesuffix("Z")))
        collection = {
            "type": "Collection",
            "stac_version": STAC_VERSION,
            "id": self._id,
            "description": "; ".join(sorted(self._titles)),
            "license": "other",
            "extent": {
                "spatial": {"bbox": [box_around(self._boxes)]},
                "temporal": {"interval": [[times[0], times[-1]]]},
            },
            "summaries": {"platform": sorted(self._platforms)} if self._platforms else {},
            "links": self._links,
        }
        return self._write(_COLLECTION, collection)

    def _write(self, name: str, document: dict[str, Any]) -> PathOrUrl:
        target = self._folder / name
        if not self._overwrite and is_taken(target):
            raise exists_error(target)
        with temporary_file(working_directory(self._folder) / temporary_name("write"), target, sync=False) as file:
            file.write_text(json.dumps(document, indent=2, allow_nan=False), "ascii")
        publish(file, target, overwrite=self._overwrite, sync=False)
        return target


def _link(relation: str, name: str, media_type: str = "application/json") -> dict[str, str]:
    return {"rel": relation, "href": f"./{quote(name, errors='surrogateescape')}", "type": media_type}
