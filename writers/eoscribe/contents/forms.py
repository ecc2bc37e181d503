"""How a file holds its values, where its format leaves a choice. A product remembers it, so that a rewrite is alike."""

import base64
from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs

# A variable's name or "" for the file, and the name of its attribute or "" for the variable itself.
FormKey = tuple[str, str]


@attrs.frozen(kw_only=True)
class Form:
    """How one attribute or variable is stored.

    An attribute has its `shape` here, and its several `texts`, which the model holds as lines of one.
    A variable `is_plain` if it is not compressed although others are. If it has a `level` of deflate, the library
    compresses it, since our own quicker way suits only shuffled numbers and would make it larger.
    In plain HDF5, `unlimited` says for each axis whether it can grow, and `scales` has the path of its dimension scale.
    A compound table has its `columns`, their `offsets` and the `width` of a row. A column has the `shape` of a cell.
    """

    shape: tuple[int, ...] = ()
    texts: tuple[str, ...] = ()
    is_variable_text: bool = False
    is_utf8: bool | None = None  # None leaves it to the text
    width: int = 0  # of fixed-length text
    is_big_endian: bool = False
    labels: Mapping[str, int] | None = None  # of an enum type
    is_plain: bool = False
    level: int = 0
    is_shuffled: bool = True
    is_scale: bool = False
    unlimited: tuple[bool, ...] = ()
    scales: tuple[str | None, ...] = ()
    is_table: bool = False
    columns: tuple[str, ...] = ()
    offsets: tuple[int, ...] = ()
    type_path: str = ""  # of a netCDF-4 enum or compound type

    def texts_of(self, text: str) -> tuple[str, ...] | None:
        """Return the several texts that an attribute had, unless it has been given another value since."""
        return self.texts if self.texts and "\n".join(self.texts) == text else None


USUAL_FORM = Form()


class EnumType(NamedTuple):
    dtype: str
    labels: Mapping[str, int]


@attrs.frozen
class Storage:
    """The forms of a file's variables and attributes, its unlimited NetCDF dimensions and its empty groups.

    Attributes:
        enum_types: The named ones, by path.
        links: The target of each soft link.
        fine_times: By variable, the stored numbers as float64, if they have digits below a nanosecond.
        is_whole: It is a source file's, so it gets none of the structure that is declared for new files.
    """

    forms: Mapping[FormKey, Form] = attrs.Factory(dict)
    unlimited: tuple[str, ...] = ()
    empty_groups: tuple[str, ...] = ()
    enum_types: Mapping[str, EnumType] = attrs.Factory(dict)
    links: Mapping[str, str] = attrs.Factory(dict)
    fine_times: Mapping[str, bytes] = attrs.field(factory=dict, repr=False)
    is_whole: bool = False

    @property
    def tables(self) -> list[str]:
        return [path for (path, _), form in self.forms.items() if form.is_table]

    @property
    def groups_without_contents(self) -> list[str]:
        """The groups that a file may have although no variable, dimension or attribute is in them."""
        around_links = (path.rpartition("/")[0] for path in self.links)
        return [*self.empty_groups, *filter(None, around_links)]

    def form(self, variable: str, attribute: str = "") -> Form:
        return self.forms.get((variable, attribute), USUAL_FORM)

    def to_plain(self) -> dict[str, Any]:
        forms = [
            [*place, attrs.asdict(form, filter=lambda field, value: value != field.default)]
            for place, form in self.forms.items()
        ]
        held = {
            "forms": forms,
            "unlimited": self.unlimited,
            "empty_groups": self.empty_groups,
            "enum_types": {path: [kind.dtype, dict(kind.labels)] for path, kind in self.enum_types.items()},
            "links": dict(self.links),
            "fine_times": {name: base64.b64encode(raw).decode() for name, raw in self.fine_times.items()},
            "is_whole": self.is_whole,
        }
        return {key: value for key, value in held.items() if value}

    @classmethod
    def from_plain(cls, state: Mapping[str, Any]) -> "Storage":
        forms = {(variable, attribute): Form(**_tuples(form)) for variable, attribute, form in state.get("forms", ())}
        return cls(
            forms,
            tuple(state.get("unlimited", ())),
            tuple(state.get("empty_groups", ())),
            enum_types={path: EnumType(*kind) for path, kind in state.get("enum_types", {}).items()},
            links=state.get("links", {}),
            fine_times={name: base64.b64decode(text) for name, text in state.get("fine_times", {}).items()},
            is_whole=state.get("is_whole", False),
        )


def _tuples(plain: Mapping[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in plain.items()}
