"""How a file holds its values, where its format leaves a choice. A product remembers it, so that a rewrite is alike."""

from collections.abc import Mapping
from typing import Any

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

    def texts_of(self, text: str) -> tuple[str, ...] | None:
        """Return the several texts that an attribute had, unless it has been given another value since."""
        return self.texts if self.texts and "\n".join(self.texts) == text else None


USUAL_FORM = Form()


@attrs.frozen
class Storage:
    """The forms of a file's variables and attributes, its unlimited NetCDF dimensions and its empty groups."""

    forms: Mapping[FormKey, Form] = attrs.Factory(dict)
    unlimited: tuple[str, ...] = ()
    empty_groups: tuple[str, ...] = ()

    def form(self, variable: str, attribute: str = "") -> Form:
        return self.forms.get((variable, attribute), USUAL_FORM)

    def to_plain(self) -> dict[str, Any]:
        forms = [
            [*place, attrs.asdict(form, filter=lambda field, value: value != field.default)]
            for place, form in self.forms.items()
        ]
        held = {"forms": forms, "unlimited": self.unlimited, "empty_groups": self.empty_groups}
        return {key: value for key, value in held.items() if value}

    @classmethod
    def from_plain(cls, state: Mapping[str, Any]) -> "Storage":
        forms = {(variable, attribute): Form(**_tuples(form)) for variable, attribute, form in state.get("forms", ())}
        return cls(forms, tuple(state.get("unlimited", ())), tuple(state.get("empty_groups", ())))


def _tuples(plain: Mapping[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in plain.items()}
