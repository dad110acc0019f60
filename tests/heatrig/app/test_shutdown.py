import signal
from types import SimpleNamespace

import pytest

from heatrig.app.shutdown import quit_on_signals
from procedures.engine.loop import Quit


def orders_after(name, handler):
    """`handler` is the one that the process had before."""
    if not hasattr(signal, name):
        pytest.skip(f"this system has no {name}")
    number, orders = getattr(signal, name), []
    before = signal.signal(number, handler)
    try:
        with quit_on_signals(SimpleNamespace(send=orders.append, warn=pytest.fail)):
            signal.raise_signal(number)
        assert signal.getsignal(number) == handler
    finally:
        signal.signal(number, before)
    return orders


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("SIGINT", "Ctrl-C"),
        ("SIGTERM", "a termination signal"),
        ("SIGHUP", "a closed terminal"),
        ("SIGQUIT", "a quit signal"),
        ("SIGTSTP", "Ctrl-Z"),
    ],
)
def test_a_signal_tells_the_engine_to_quit(name, cause):
    orders = orders_after(name, lambda *_: pytest.fail("the signal was not taken"))
    assert orders == [Quit(f"ended by {cause}; the flow is left as it was")]


def test_under_nohup_a_closed_terminal_ends_nothing():
    assert orders_after("SIGHUP", signal.SIG_IGN) == []
