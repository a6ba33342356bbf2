import threading

from heatrig.cli.endings import console_handler


def test_a_closed_windows_console_acts_and_then_waits_for_the_run_to_end():
    acted, done = [], threading.Event()
    handle = console_handler(lambda: (acted.append(done.is_set()), threading.Timer(0.05, done.set).start()), done)
    assert not handle(0) and not acted, "Ctrl-C is left to the signal handler"
    assert handle(2) and acted == [False] and done.is_set()
