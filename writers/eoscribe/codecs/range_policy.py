"""The range policy: whether a value that is out of range is refused, kept or stored as missing."""

from typing import Any, Literal, get_args

import attrs
import numpy as np
from numpy.typing import NDArray

from eoscribe.common.arrays import Mask, first_index, missing
from eoscribe.common.errors import UsageError
from eoscribe.common.findings import Advice, Finding, Severity, with_advice, with_outcome
from eoscribe.common.messages import counted, plain, quoted

_FILL_ADVICE = Advice(
    'Pass out_of_range="fill" to store them as missing.', "Pass --out-of-range fill to store them as missing."
)

OutOfRange = Literal["error", "keep", "fill"]


def check_policy(out_of_range: OutOfRange) -> OutOfRange:
    """Return the `out_of_range` argument, or raise UsageError if it is no policy."""
    if out_of_range not in get_args(OutOfRange):
        raise UsageError(f'out_of_range must be "error", "keep" or "fill", not {quoted(out_of_range)}')
    return out_of_range


@attrs.define
class FieldCheck:
    """Collects the findings about one field while it is packed.

    `values` are the caller's own, to quote in messages. `inherited` are the out-of-range values that the product's
    source file already held. Those are kept with a warning, while new ones are refused.
    """

    location: str
    values: Any = None
    policy: OutOfRange = "error"
    inherited: NDArray[Any] | None = None
    can_fill: bool = True
    findings: list[Finding] = attrs.Factory(list)
    angles: tuple[Any, Any] | None = attrs.field(default=None, kw_only=True)  # the valid range, if it is in degrees
    corner: tuple[int, ...] = attrs.field(default=(), kw_only=True)  # where `values` start in the file's variable

    def unstorable(self, bad: Mask, what: str, limit: Any = None) -> None:
        """Report values that the file cannot hold. The caller replaces them with the fill."""
        self._refuse("unstorable", bad, what, limit)

    def out_of_range(self, bad: Mask, what: str, limit: Any, *, advisory: bool = False) -> bool:
        """Report storable values outside the valid range, and return whether to keep them."""
        if self.policy == "keep":
            return True
        if advisory:
            self.warn("out-of-range", bad, what, limit, "Kept.")
            return True
        if self.policy == "fill":
            self._refuse("out-of-range", bad, what, limit)
            return False
        inherited = self._inherited_among(bad)
        self.warn("out-of-range", inherited, what, limit, "Kept, as in the source file.")
        self._refuse("out-of-range", bad & ~inherited, what, limit)
        return True

    def warn(self, code: str, bad: Mask, what: str, limit: Any = None, outcome: str = "") -> None:
        """Warn of the values where `bad` is true, if there are any. `outcome` says what the file gets for them."""
        self._add(Severity.WARNING, code, bad, what, limit, "", outcome)

    def mismatch(self, bad: Mask) -> None:
        """Report stored values that differ from what the rest of the product gives."""
        self._add(Severity.ERROR, "derived-mismatch", bad, "at odds with the rest of the product", None, "")

    def report(self, severity: Severity, code: str, message: str, outcome: str = "") -> None:
        """Add a finding about the field as a whole."""
        self.findings.append(with_outcome(Finding(severity, code, self.location, message), outcome))

    def _refuse(self, code: str, bad: Mask, what: str, limit: Any) -> None:
        if not self.can_fill:
            self._add(Severity.ERROR, code, bad, what, limit, self._likely_cause(bad))
        elif self.policy == "fill":
            self._add(Severity.WARNING, code, bad, what, limit, self._likely_cause(bad), "Stored as missing.")
        else:
            self._add(Severity.ERROR, code, bad, what, limit, self._likely_cause(bad) or _FILL_ADVICE)

    def _likely_cause(self, bad: Mask) -> str:
        """Return the likely cause of bad values, where storing them as missing would lose good data."""
        values = np.asanyarray(self.values)
        if values.dtype.kind not in "iuf" or values.shape != np.shape(bad) or not np.any(bad):
            return ""
        wrong = np.asarray(values)[bad]
        if self.angles == (0, 360) and ((wrong >= -180) & (wrong < 0)).all():
            return "These look like angles from -180 to 180. This field takes 0 to 360: give `values % 360`."
        if self.angles == (-180, 180) and ((wrong > 180) & (wrong <= 360)).all():
            return "These look like angles from 0 to 360. This field takes -180 to 180: subtract 360 from them."
        is_most = 2 * wrong.size > np.count_nonzero(~missing(values))
        return "That is most of the values: check their unit." if is_most and np.unique(wrong).size > 2 else ""

    def _add(
        self, severity: Severity, code: str, bad: Mask, what: str, limit: Any, advice: str | Advice, outcome: str = ""
    ) -> None:
        count = int(np.count_nonzero(bad))
        if not count:
            return
        index = first_index(np.asarray(bad))
        value = plain(np.asanyarray(self.values)[index])
        if self.corner:
            index = tuple(start + own for start, own in zip(self.corner, index, strict=True))
        if index:
            message = f"{counted(count, 'value')} {what}; first at {list(index)} is {quoted(value)}."
        else:
            message = f"{quoted(value)} is {what}."
        finding = Finding(severity, code, self.location, message, count=count, index=index, value=value, limit=limit)
        if isinstance(advice, Advice):
            self.findings.append(with_advice(finding, advice))
        else:
            self.findings.append(with_outcome(attrs.evolve(finding, message=f"{message} {advice}".rstrip()), outcome))

    def _inherited_among(self, bad: Mask) -> Mask:
        """Return which bad values the source file had too. They match by value and count, as a cut moves them."""
        known = np.zeros(np.shape(bad), bool)
        if self.inherited is not None:
            in_source = np.sort(self.inherited)
            values, inverse, counts = np.unique(np.asarray(self.values)[bad], return_inverse=True, return_counts=True)
            source_counts = np.searchsorted(in_source, values, "right") - np.searchsorted(in_source, values, "left")
            known[bad] = (counts <= source_counts)[inverse]
        return known
