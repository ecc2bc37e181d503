"""What is known of the built-in products before they are imported. `scripts/generate.py` writes it."""

import json
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import NamedTuple

PATH = Path(__file__).parents[1] / "products" / "index.json"


class Names(NamedTuple):
    """Each spelling of a product's variables or attributes, normalised, and how many of them it requires."""

    spellings: Collection[str]
    required: int


class Indexed(NamedTuple):
    """A built-in product. No file is that product unless it has the `mark`, the `group` and enough of the names."""

    id: str
    mission: str
    class_name: str  # with its module
    global_attributes: list[str]
    mark: tuple[int, int, str] | None = None  # bytes, in hexadecimal, that lie between two offsets
    group: str | None = None  # of HDF5
    netcdf_names: tuple[Names, Names] | None = None  # of variables and of attributes


class Index(NamedTuple):
    exports: dict[str, str]  # by mission, its public names with spaces between
    products: dict[str, Indexed]  # by id


@cache
def product_index() -> Index:
    stored = json.loads(PATH.read_bytes())
    products = {}
    for fields in stored["products"]:
        if fields["netcdf_names"]:
            fields["netcdf_names"] = tuple(Names(frozenset(names), count) for names, count in fields["netcdf_names"])
        products[fields["id"]] = Indexed(**fields)
    return Index(stored["exports"], products)
