"""Our values as the plain data that `json.dumps` takes."""

import math
from enum import Enum
from typing import Any

import attrs

from eoscribe.common.messages import plain


def public_fields(instance: Any) -> dict[str, Any]:
    """Return the public fields of an attrs instance."""
    return attrs.asdict(instance, recurse=False, filter=lambda field, _: not field.name.startswith("_"))


def as_json_data(data: Any) -> Any:
    """Return any value as dicts, lists, text and finite numbers."""
    data = plain(data)
    if isinstance(data, Enum) and isinstance(data, str):
        return data.value
    if attrs.has(type(data)):
        data = public_fields(data)
    if isinstance(data, dict):
        return {key: as_json_data(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [as_json_data(value) for value in data]
    is_native = data is None or isinstance(data, str | int) or (isinstance(data, float) and math.isfinite(data))
    return data if is_native else str(data)
