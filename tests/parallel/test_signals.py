"""A signal at each moment at which Python can run a handler: when a function starts, and after a call into C."""

import contextlib
import itertools
import signal
import sys

import pytest

import eoscribe
from eoscribe.common import reporting
from eoscribe.parallel import signals
from tests.samples import nrt

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs signals")

NUMBERS = ("SIGHUP", "SIGALRM", "SIGPROF")


@pytest.fixture
def handlers():
    """Give three signals a handler each, which raises what it is told to."""

    def make_handler():
        def handler(*_):
            raise handler.exception

        return handler

    ours = {getattr(signal, name): make_handler() for name in NUMBERS}
    before = {number: signal.signal(number, handler) for number, handler in ours.items()}
    yield ours
    for number, handler in before.items():
        signal.signal(number, handler)


def signalled_at(moment, number, work, counts):
    """Return whether the work lasted until that moment, and what it raised. Only a frame that `counts` has moments."""
    moments = itertools.count()

    def deliver(frame, event, _):
        if event in ("call", "c_return") and counts(frame) and next(moments) == moment:
            signal.getsignal(number)(number, frame)

    raised = None
    try:
        sys.setprofile(deliver)
        work()
    except BaseException as exception:
        raised = exception
    finally:
        sys.setprofile(None)
    return next(moments) > moment, raised


@pytest.mark.parametrize("hold", [False, True])
@pytest.mark.parametrize("kind", [TimeoutError, KeyboardInterrupt])
@pytest.mark.parametrize("name", NUMBERS)
def test_a_signal_at_any_moment_is_raised_and_leaves_the_hosts_handlers_in_place(handlers, name, kind, hold):
    def two_blocks():
        with signals.WatchingSignals(), signals.WatchingSignals(hold=hold):
            pass

    number = getattr(signal, name)
    for moment in itertools.count():
        handlers[number].exception = kind()
        was_sent, raised = signalled_at(moment, number, two_blocks, lambda frame: frame.f_globals is not globals())
        if not was_sent:
            break
        assert raised is handlers[number].exception, moment
        assert {each: signal.getsignal(each) for each in handlers} == handlers, moment
        signals.handle_signals()  # nothing is left over for the next call
    assert moment > 20


def enters_or_leaves_a_block(frame):
    return frame.f_globals in (vars(contextlib), vars(reporting))


CALLS = {
    "read": eoscribe.read,
    "blocks": lambda path: list(eoscribe.read_blocks(path, 100)),
    "diff": lambda path: eoscribe.diff(path, path),
}


@pytest.mark.slow
@pytest.mark.parametrize("call", CALLS)
def test_a_signal_at_the_edge_of_a_block_leaves_later_warnings_as_they_were(handlers, tmp_path, call):
    path = eoscribe.write(nrt(), tmp_path)
    CALLS[call](path)
    for moment in itertools.count():
        handlers[signal.SIGALRM].exception = TimeoutError()
        was_sent, raised = signalled_at(moment, signal.SIGALRM, lambda: CALLS[call](path), enters_or_leaves_a_block)
        if not was_sent:
            break
        assert raised is handlers[signal.SIGALRM].exception, moment
        assert (reporting._subject.get(), reporting._listener.get()) == ("", None), moment
    assert moment > 20
