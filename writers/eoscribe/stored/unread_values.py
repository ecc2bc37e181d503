"""An array that knows its shape, and reads its values only if anything else is asked of it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from eoscribe.common.arrays import Array


class UnreadValues(NDArrayOperatorsMixin):
    def __init__(self, shape: tuple[int, ...], read: Callable[[], Array]) -> None:
        self.shape = shape
        self.ndim = len(shape)
        self.size = math.prod(shape)
        self._read = read

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> Any:
        return self._read()[index]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # numpy asks for its protocols by name
            raise AttributeError(name)
        return getattr(self._read(), name)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self._read(), dtype, copy=copy)

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **options: Any) -> Any:
        return getattr(ufunc, method)(*map(_read, inputs), **options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return function(*map(_read, arguments), **{name: _read(value) for name, value in options.items()})


def _read(given: Any) -> Any:
    if type(given) in (list, tuple):
        return type(given)(map(_read, given))
    return given._read() if isinstance(given, UnreadValues) else given
