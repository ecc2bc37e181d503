"""A step with its arguments and options, as the journal knows it."""

import functools
from typing import Any

import attrs

from eoscribe import catalog
from eoscribe.common.version import VERSION
from eoscribe.reprocessing.arguments import Arguments
from eoscribe.reprocessing.fingerprints import fingerprint
from eoscribe.reprocessing.journal import Provenance, Record
from eoscribe.reprocessing.released_fingerprints import released_fingerprints
from eoscribe.reprocessing.steps import Step, step_name
from eoscribe.reprocessing.task import Task


class Campaign:
    """What a run does with each input, and which lines of earlier runs did the same."""

    def __init__(self, step: Step | None, arguments: Arguments, task: Task) -> None:
        target = catalog.find(task.to).id if task.to else None
        self._step = step
        self._has_keywords = bool(task.keywords)
        self._options: list[Any] = [target, task.out_of_range, task.compress]  # as the releases listed them
        if task.strictness.is_strict:
            self._options.append("strict")
        self._options += [module.text for module in catalog.LOADED]

        checksums = {key: file.sha256 for key, file in arguments.aux.items()}
        self._without_allow = fingerprint(step, self._options, arguments.params, checksums, *task.user_conversions())
        self._fingerprint = self._without_allow
        allowed = sorted(f"{code}:{location}".removesuffix(":") for code, location in task.strictness.allowed)
        if task.strictness.is_strict and allowed:
            self._fingerprint = with_allow(self._without_allow, allowed)

        options = {"to": target, "out_of_range": task.out_of_range, "compress": task.compress}
        self.provenance = Provenance(
            VERSION,
            None if step is None else step_name(step),
            arguments.recorded_params(),
            arguments.recorded_aux(),
            options | {"strict": task.strictness.is_strict, "allow": allowed},
        )

    def fingerprint(self, subfolder: str) -> str:
        """Return the fingerprint with a job's subfolder, so that an input is done again if that changes."""
        return _with_subfolder(subfolder, self._fingerprint)

    def why_different(self, record: Record, subfolder: str) -> str | None:
        """Return how the step of an earlier line differs, or None if its outputs are as good as this run's."""
        if record.provenance is None:
            accepted = self._fingerprints_of_releases
        else:  # what passed a strict run without any `allow` passes with one
            accepted = (self._fingerprint, self._without_allow)
        if record.step in (_with_subfolder(subfolder, each) for each in accepted):
            return None
        before = record.provenance.aux if record.provenance else {}
        for key, file in self.provenance.aux.items():
            if key in before and before[key]["sha256"] != file["sha256"]:
                return f"the auxiliary file {file['path']} has changed"
        return "the step or its options have changed"

    def renewed(self, record: Record, subfolder: str) -> Record:
        """Return a finished line of version 1 with today's fingerprint. Its time and release stay unknown."""
        provenance = attrs.evolve(self.provenance, eoscribe=None, options=self.provenance.options | {"allow": []})
        return attrs.evolve(record, step=_with_subfolder(subfolder, self._without_allow), provenance=provenance)

    @functools.cached_property
    def _fingerprints_of_releases(self) -> tuple[str, ...]:
        if self._has_keywords:  # no release could pass any
            return ()
        try:
            return released_fingerprints(self._step, *self._options)
        except (ValueError, RecursionError):  # then no release has run this step either
            return ()


def with_allow(digest: str, allowed: list[str]) -> str:
    """Return the fingerprint of a strict run that allows some warnings, from that of one that allows none."""
    return fingerprint(digest, allowed)


def _with_subfolder(subfolder: str, digest: str) -> str:
    return f"{digest} in {subfolder}" if subfolder else digest
