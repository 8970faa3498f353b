"""The supervisor's rules, on small children. test_up.py has the real service under it."""

import os
import signal
import sys
import time

import pytest

from baywise_cli.stack.supervisor import Child, ChildStartError, Supervisor, next_pause


def child(code, **fields):
    return Child("child", [sys.executable, "-S", "-c", code], **fields)


def test_the_pause_doubles_up_to_a_limit_and_a_steady_run_resets_it():
    pauses = [0.0]
    for _ in range(9):
        pauses.append(next_pause(pauses[-1], ran_for=1))
    assert pauses[1:] == [0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 5, 5, 5]
    assert next_pause(10, ran_for=60) == 0.1


def test_a_child_that_keeps_crashing_is_started_again_ever_later():
    crasher = child("raise SystemExit(1)")
    began = time.monotonic()
    with Supervisor() as supervisor:
        supervisor.start([crasher])
        assert supervisor.run(until=lambda: crasher.runs == 4)
    assert time.monotonic() - began >= 0.1 + 0.2 + 0.4


def test_only_a_refusal_of_the_first_run_ends_the_supervisor(tmp_path):
    with Supervisor() as supervisor, pytest.raises(ChildStartError):
        supervisor.start([child("raise SystemExit(2)")])
        supervisor.run()
    later = child("import os; again = os.path.exists('ran'); open('ran', 'w'); os._exit(1 + again)", folder=tmp_path)
    with Supervisor() as supervisor:
        supervisor.start([later])
        assert supervisor.run(until=lambda: later.runs == 3)


def test_a_child_that_ignores_sigterm_is_killed(tmp_path):
    code = "import signal, time; signal.signal(15, signal.SIG_IGN); open('deaf', 'w'); time.sleep(100)"
    deaf = child(code, folder=tmp_path)
    with Supervisor() as supervisor:
        supervisor.start([deaf])
        supervisor.run(until=(tmp_path / "deaf").exists)
        supervisor.stop([deaf], timeout=0.1)
        assert deaf.process.wait(30) == -signal.SIGKILL


def test_a_signal_ends_the_run_and_the_handlers_are_put_back():
    before = signal.getsignal(signal.SIGTERM)
    with Supervisor() as supervisor:
        os.kill(os.getpid(), signal.SIGTERM)
        assert supervisor.run() is False
    assert signal.getsignal(signal.SIGTERM) is before


def test_a_refusal_is_not_fatal_while_there_is_an_obstacle_and_is_once_that_has_gone():
    obstacles = ["the disk is full"] * 2
    with Supervisor(obstacle=lambda: obstacles.pop() if obstacles else None) as supervisor:
        supervisor.start([child("raise SystemExit(2)")])
        with pytest.raises(ChildStartError):
            supervisor.run()
    assert not obstacles
