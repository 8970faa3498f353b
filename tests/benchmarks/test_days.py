from dataclasses import replace

import pytest

from benchmarks.days.claims import claims_of
from benchmarks.days.scenario import QUICK
from benchmarks.days.terminal import Terminal
from tests.support.stack import Stack


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("days")) as stack:
        yield stack


def failed(terminal):
    terminal.play()
    return {claim.subject: claim.cases for claim in claims_of(terminal) if not claim.holds}


def test_the_claims_hold_over_two_messy_days(running):
    terminal = Terminal(running, QUICK)
    assert failed(terminal) == {}
    assert terminal.counts["bays checked at the end of a day"] == QUICK.days * QUICK.bays
    assert all(terminal.counts[name] for name in ("holds", "trucks served", "wrong times retracted"))


def test_the_claims_fail_if_baywise_never_hears_of_the_holds(running):
    terminal = Terminal(running, replace(QUICK, days=1, held=1, lost=0))
    send = terminal.feed.send
    terminal.feed.send = lambda *reported: [] if reported[0].HasField("hold_changed") else send(*reported)
    terminal.clerk.doubt = lambda *_: None  # or a snapshot would bring them
    assert "held containers dispatched" in failed(terminal)
