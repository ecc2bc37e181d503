"""A signal at each moment at which Python can run a handler: when a function starts, and after a call into C."""

import itertools
import signal
import sys

import pytest

from eoscribe.parallel import signals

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


def signalled_at(moment, number, hold):
    """Run two blocks, one within the other. Return whether they lasted until that moment, and what they raised."""
    moments = itertools.count()

    def deliver(frame, event, _):
        if event in ("call", "c_return") and frame.f_code is not signalled_at.__code__ and next(moments) == moment:
            signal.getsignal(number)(number, frame)

    raised = None
    try:
        sys.setprofile(deliver)
        with signals.WatchingSignals(), signals.WatchingSignals(hold=hold):
            pass
    except BaseException as exception:
        raised = exception
    finally:
        sys.setprofile(None)
    return next(moments) > moment, raised


@pytest.mark.parametrize("hold", [False, True])
@pytest.mark.parametrize("kind", [TimeoutError, KeyboardInterrupt])
@pytest.mark.parametrize("name", NUMBERS)
def test_a_signal_at_any_moment_is_raised_and_leaves_the_hosts_handlers_in_place(handlers, name, kind, hold):
    number = getattr(signal, name)
    for moment in itertools.count():
        handlers[number].exception = kind()
        was_sent, raised = signalled_at(moment, number, hold)
        if not was_sent:
            break
        assert raised is handlers[number].exception, moment
        assert {each: signal.getsignal(each) for each in handlers} == handlers, moment
        signals.handle_signals()  # nothing is left over for the next call
    assert moment > 20
