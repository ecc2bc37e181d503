"""What a reprocessing run reports."""

from pathlib import Path
from typing import Literal

import attrs

from eoscribe.common.errors import ProductError
from eoscribe.common.findings import Finding
from eoscribe.common.messages import counted


@attrs.frozen
class Outcome:
    """What became of one input. A "skipped" one was finished by an earlier run.

    A "planned" one is still to be done, after a dry run or after `fail_fast` has stopped a run. `reason` says why.
    A URL is a `str` in place of a `Path`.
    """

    input: Path
    status: Literal["done", "skipped", "failed", "planned"]
    outputs: tuple[Path, ...] = ()
    error: str | None = None
    warnings: tuple[Finding, ...] = ()
    reason: str | None = None
    _refusal: ProductError | None = attrs.field(default=None, kw_only=True, eq=False, repr=False, alias="_refusal")
    _link: Path | None = attrs.field(default=None, kw_only=True, eq=False, repr=False, alias="_link")  # to `input`


@attrs.frozen
class Summary:
    """The outcome of every input, in the order of the inputs.

    `superseded` has the files of earlier runs that their inputs no longer give, and that are still there.
    `pruned` has those that `prune` has removed, or in a dry run would remove.
    `retired` names the former inputs, failed or withdrawn, that `prune` has retired, or would.
    """

    outcomes: tuple[Outcome, ...]
    seconds: float
    superseded: tuple[Path, ...] = ()
    pruned: tuple[Path, ...] = ()
    retired: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return not self.failed

    @property
    def done(self) -> tuple[Outcome, ...]:
        return self._with("done")

    @property
    def skipped(self) -> tuple[Outcome, ...]:
        return self._with("skipped")

    @property
    def failed(self) -> tuple[Outcome, ...]:
        return self._with("failed")

    @property
    def planned(self) -> tuple[Outcome, ...]:
        return self._with("planned")

    @property
    def outputs(self) -> tuple[Path, ...]:
        """The files of this run and of the earlier ones that it resumed."""
        return tuple(dict.fromkeys(path for outcome in self.outcomes for path in outcome.outputs))

    def __str__(self) -> str:
        tally = f"{len(self.done)} done, {len(self.skipped)} skipped, {len(self.failed)} failed"
        tally += f", {len(self.planned)} to do" if self.planned else ""
        tally += f"; {counted(len(self.superseded), 'superseded file')}" if self.superseded else ""
        return f"{counted(len(self.outcomes), 'input')} in {self.seconds:.1f} s: {tally}"

    def _with(self, status: str) -> tuple[Outcome, ...]:
        return tuple(outcome for outcome in self.outcomes if outcome.status == status)
