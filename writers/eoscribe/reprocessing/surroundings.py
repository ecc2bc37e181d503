"""A run's settings in a worker that others use too, for only as long as the run has a job there."""

import contextlib
import os
import sys
import threading
from collections.abc import Iterator

import attrs

_SETTINGS = ("SOURCE_DATE_EPOCH", "EOSCRIBE_MAX_BYTES", "EOSCRIBE_THREADS")


def current_settings() -> dict[str, str | None]:
    """Return the environment variables that eoscribe reads, with None for one that is not set."""
    return {name: os.environ.get(name) for name in _SETTINGS}


@attrs.frozen
class Surroundings:
    """`folders` are where the run's modules may lie."""

    run: str
    settings: dict[str, str | None]
    folders: tuple[str, ...]


class Turns:
    """A process has one environment, so its threads serve one run at a time. Jobs of the same run overlap."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._run = ""
        self._jobs = 0
        self._undo = contextlib.ExitStack()

    @contextlib.contextmanager
    def taken(self, surroundings: Surroundings) -> Iterator[None]:
        with self._changed:
            self._changed.wait_for(lambda: not self._jobs or self._run == surroundings.run)
            if not self._jobs:
                self._run = surroundings.run
                self._apply(surroundings)
            self._jobs += 1
        try:
            yield
        finally:
            with self._changed:
                self._jobs -= 1
                if not self._jobs:
                    self._undo.close()
                    self._changed.notify_all()

    def _apply(self, surroundings: Surroundings) -> None:
        for name, value in surroundings.settings.items():
            if os.environ.get(name) != value:
                self._undo.callback(_set_variable, name, os.environ.get(name))
                _set_variable(name, value)
        for folder in surroundings.folders:
            if folder not in sys.path:
                sys.path.append(folder)
                self._undo.callback(_remove_from_path, folder)


def _set_variable(name: str, value: str | None) -> None:
    if value is None:
        os.environ.pop(name, None)
    else:
        os.environ[name] = value


def _remove_from_path(folder: str) -> None:
    if folder in sys.path:
        sys.path.remove(folder)
