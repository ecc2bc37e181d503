import errno
import pickle
from pathlib import Path

import pytest

import eoscribe
from eoscribe.common.errors import import_extra
from eoscribe.common.findings import Advice, for_command_line, warning, with_advice

FINDING = eoscribe.Finding(eoscribe.Severity.ERROR, "unstorable", "lat", "is odd.", count=1, index=(2,), value=4.0)


@pytest.mark.parametrize(
    ("error", "facts"),
    [
        (eoscribe.ProductError("CfosatNrt", "written", [FINDING]), ("product", "findings")),
        (eoscribe.ReadError(Path("a"), "truncated", "is cut."), ("path", "code", "reason")),
        (eoscribe.WriteError(Path("a"), "is full.", errno.ENOSPC), ("path", "errno")),
        (eoscribe.OutputExistsError(Path("a"), "exists.", errno.EEXIST), ("path", "errno")),
        (eoscribe.MissingExtraError("bufr", "eccodes"), ("extra",)),
        (eoscribe.UsageError("no."), ("args",)),
    ],
)
def test_errors_share_a_base_and_survive_pickling(error, facts):
    again = pickle.loads(pickle.dumps(error))
    assert isinstance(again, eoscribe.EoscribeError)
    assert (type(again), str(again)) == (type(error), str(error))
    assert [getattr(again, fact) for fact in facts] == [getattr(error, fact) for fact in facts]


def test_a_missing_extra_gives_the_install_command():
    with pytest.raises(eoscribe.MissingExtraError, match=r"pip install 'eoscribe\[plot\]'"):
        import_extra("no_such_module", "plot")


def test_advice_is_spelt_for_the_command_line_and_quoted_text_is_left_alone():
    problem = warning("out-of-range", "notes", 'says Pass out_of_range="fill".')
    advised = with_advice(problem, Advice('Pass out_of_range="fill" to go on.', "Pass --out-of-range fill to go on."))
    assert advised.message == 'says Pass out_of_range="fill". Pass out_of_range="fill" to go on.'
    assert for_command_line(advised).message == 'says Pass out_of_range="fill". Pass --out-of-range fill to go on.'
    assert for_command_line(problem) is problem
