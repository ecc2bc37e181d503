"""What a step is given besides its product: parameters and auxiliary files, and how they are put on record."""

import datetime
import json
import numbers
import os
from collections.abc import Mapping
from enum import Enum
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from eoscribe.common.errors import UsageError
from eoscribe.common.json_data import as_json_data
from eoscribe.common.messages import printable, quoted
from eoscribe.files.listing import resolved
from eoscribe.files.paths import PathLike, path_or_url, sha256_of
from eoscribe.files.urls import PathOrUrl, Url, without_secrets
from eoscribe.parallel.signals import handle_signals
from eoscribe.reprocessing.steps import Step, check_callable, step_name, without_partials

_MOST_ELEMENTS = 32  # of a table that is recorded in full
_WIDEST_IN_HISTORY = 80
_PRINTABLE = (numbers.Number, np.generic, Enum, datetime.date, datetime.time, datetime.timedelta, slice, range)


@attrs.frozen
class AuxFile:
    place: PathOrUrl
    sha256: str


@attrs.frozen
class Arguments:
    """`bound` has what a `functools.partial` gives the step. A `Path` to a file, there or in `params`, is `aux`."""

    params: dict[str, Any]
    bound: dict[str, Any]
    aux: dict[str, AuxFile]

    @classmethod
    def of(cls, step: Step | None, params: Mapping[str, Any] | None, aux: Mapping[str, PathLike] | None) -> "Arguments":
        """Check a call's arguments, and read each file."""
        params = _keywords("params", params)
        places = {key: path_or_url(path) for key, path in _keywords("aux", aux).items()}
        if both := params.keys() & places.keys():
            raise UsageError(f"{quoted(min(both))} is both a parameter and an auxiliary file")
        if step is not None:
            check_callable(step, params | places)
        elif params or places:
            raise UsageError("parameters and auxiliary files are for a step, and there is none")
        bound = {key: value for key, value in _bound_by(step).items() if key not in params and key not in places}
        for key, value in (bound | params).items():
            if isinstance(value, Path) and os.path.isfile(value):  # noqa: PTH113 - Path.is_file can raise
                places[key] = value
        return cls(params, bound, {key: _aux_file(key, place) for key, place in sorted(places.items())})

    def keywords(self) -> dict[str, Any]:
        """Return what the step is called with. A URL has its credentials, so that the step can open it."""
        keywords = dict(self.params)
        for key, file in self.aux.items():
            if key not in self.bound and key not in self.params:
                keywords[key] = file.place.full if isinstance(file.place, Url) else file.place.absolute()
        return keywords

    def files(self) -> list[PathOrUrl]:
        return [resolved(file.place) for file in self.aux.values()]

    def recorded_params(self) -> dict[str, Any]:
        return {key: _recorded(value) for key, value in (self.bound | self.params).items() if key not in self.aux}

    def recorded_aux(self) -> dict[str, dict[str, str]]:
        return {key: {"path": str(resolved(file.place)), "sha256": file.sha256} for key, file in self.aux.items()}

    def for_history(self) -> str:
        """Return text such as `(bias=0.5, table=gain.txt sha256:1f0c6e2a90b3)`, or none if there are no arguments."""
        params = self.recorded_params()
        texts = [f"{key}={_shortened(json.dumps(value))}" for key, value in params.items()]
        texts += [f"{key}={file.place.name} sha256:{file.sha256[:12]}" for key, file in self.aux.items()]
        return printable(f"({', '.join(texts)})") if texts else ""


def _keywords(name: str, given: Mapping[str, Any] | None) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(key, str) and key for key in given):
        raise UsageError(f"{name} must be a dict whose keys are names of the step's parameters")
    return {key: given[key] for key in sorted(given)}


def _bound_by(step: Any) -> dict[str, Any]:
    """Return the arguments of a partial. Those without a keyword go by their position."""
    call = without_partials(step)
    return {f"#{number}": value for number, value in enumerate(call.positional, 1)} | call.keywords


def _aux_file(key: str, place: PathOrUrl) -> AuxFile:
    try:
        return AuxFile(place, sha256_of(place))
    except OSError as cause:
        handle_signals()
        about = f"the auxiliary file {quoted(key)}, {quoted(str(place), 200)},"
        raise UsageError(f"{about} cannot be read: {cause.strerror or cause}") from None


def _recorded(value: Any, depth: int = 0) -> Any:
    """Return a value as JSON data that is the same in every process. What is large or opaque goes by its type."""
    if isinstance(value, np.ndarray) and value.size <= _MOST_ELEMENTS:
        value = value.tolist()
    if isinstance(value, str | os.PathLike):
        return without_secrets(str(value))
    if isinstance(value, Mapping | list | tuple | set | frozenset) and len(value) <= _MOST_ELEMENTS and depth < 4:
        if isinstance(value, Mapping):
            return {str(_recorded(key, depth + 1)): _recorded(each, depth + 1) for key, each in value.items()}
        elements = [_recorded(each, depth + 1) for each in value]
        return sorted(elements, key=json.dumps) if isinstance(value, set | frozenset) else elements
    if value is None or isinstance(value, _PRINTABLE):
        return as_json_data(value)
    return step_name(value) if callable(value) else f"<{type(value).__name__}>"


def _shortened(text: str) -> str:
    return text if len(text) <= _WIDEST_IN_HISTORY else f"{text[: _WIDEST_IN_HISTORY - 3]}..."
