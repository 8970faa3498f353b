"""The processes in which a gateway computes: they stop for a caller who has gone, and hold up no other."""

import asyncio
import os
import socket
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from baywise.v1.crane_pb2 import DispatchCraneRequest
from baywise.v1.whatif_pb2 import EvaluatePlanRequest
from baywise.wire.faults import InvalidInputError
from baywise_gateway.computing import Computers
from tests.support import computations
from tests.support.cranes import reefer_block, told
from tests.support.desk import arrived, tick, wish
from tests.support.service import report, small_batch
from tests.support.stack import PATIENCE, Stack, wait_until


@pytest.fixture
def computers():
    """Their parent is forked from a fresh process, since this one has threads."""
    ours, theirs = socket.socketpair()
    with ours, theirs:
        command = [sys.executable, "-m", computations.__name__, str(theirs.fileno())]
        subprocess.run(command, pass_fds=[theirs.fileno()], cwd=computations.ROOT, check=True)
        (descriptor,) = socket.recv_fds(ours, 1, 1)[1]
    with socket.socket(fileno=descriptor) as parent:
        yield Computers(parent)


def play(computers, scene):
    async def whole():
        try:
            return await scene()
        finally:
            computers.close()

    return asyncio.run(whole())


async def spinning(computers, lane, work, note):
    """A call that never ends, and the id of its process."""
    call = asyncio.create_task(computers.run(lane, work, note))
    return call, int(await asyncio.to_thread(wait_until, lambda: note.exists() and note.read_text()))


async def cancel(*calls):
    for call in calls:
        call.cancel()
    await asyncio.wait(calls)


def is_gone(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


def test_a_cancelled_computation_stops_and_its_computer_takes_the_next(computers, tmp_path):
    async def scene():
        call, pid = await spinning(computers, "a", computations.spin, tmp_path / "pid")
        await cancel(call)
        assert await computers.run("a", os.getpid) == pid

    play(computers, scene)


def test_a_computer_that_does_not_stop_is_ended(computers, tmp_path):
    async def scene():
        call, pid = await spinning(computers, "a", computations.spin_whatever_comes, tmp_path / "pid")
        await cancel(call)
        await asyncio.to_thread(wait_until, lambda: is_gone(pid))
        assert await computers.run("a", abs, -1) == 1

    play(computers, scene)


def test_a_full_lane_holds_up_only_its_own_calls_and_only_while_they_will_wait(computers, tmp_path):
    async def scene():
        calls = [(await spinning(computers, "a", computations.spin, tmp_path / name))[0] for name in "12"]
        third = asyncio.create_task(computers.run("a", abs, -3))
        assert (await computers.run("b", abs, -1), await computers.run("a", abs, -2, wait=0)) == (1, 2)
        assert not third.done()
        await cancel(*calls)
        assert await third == 3

    play(computers, scene)


def test_errors_come_back_whole_and_a_killed_computer_fails_only_its_own_call(computers, tmp_path):
    async def scene():
        with pytest.raises(InvalidInputError, match="field: is bad"):
            await computers.run("a", computations.refuse)
        call, pid = await spinning(computers, "a", computations.spin, tmp_path / "pid")
        psutil.Process(pid).kill()
        with pytest.raises(RuntimeError, match="ended in mid-task"):
            await call
        assert await computers.run("a", abs, -1) == 1

    play(computers, scene)


def test_a_hard_question_gets_a_step_and_the_other_crane_and_the_feed_go_on(tmp_path):
    batch, arrivals = reefer_block(41, [f"B{n}" for n in range(1, 41)], ["B41"])
    batch.appointments.extend([wish("B40-9-2", 1), wish("B41-9-2", 1)])
    with Stack(tmp_path, workers=0, live_workers=0) as stack:
        batch_id = stack.submit(batch)
        report(stack.stub, batch_id, *arrivals[:200], arrived(1, "B40-9-2"), arrived(1, "B41-9-2"))
        hard, easy = (DispatchCraneRequest(batch_id=batch_id, crane_id=crane, max_steps=1) for crane in ("K1", "K2"))
        calls = [stack.stub.DispatchCrane.future(hard, PATIENCE) for _ in range(6)]
        assert told(stack.stub.DispatchCrane(easy, PATIENCE).steps) == ["PICKUP B41-9-2"]
        assert report(stack.stub, batch_id, tick(1)).accepted == 1
        assert [(len(call.result().steps), call.result().cut_short) for call in calls] == [(1, True)] * 6


def test_computers_end_with_their_gateway_and_it_ends_with_their_parent(tmp_path):
    with Stack(tmp_path, workers=0, live_workers=0, gateways=2) as stack:
        for gateway in stack.gateways:
            assert gateway.stub.EvaluatePlan(EvaluatePlanRequest(batch=small_batch(1)), PATIENCE).bays
        killed, orphaned = stack.gateways
        family = psutil.Process(killed.pid).children(recursive=True)
        killed.kill()
        assert len(family) == 2 and wait_until(lambda: all(is_gone(each.pid) for each in family))
        (parent,) = psutil.Process(orphaned.pid).children()
        parent.kill()
        assert orphaned.process.wait(PATIENCE) == 1 and "parent of its computers" in orphaned.log
