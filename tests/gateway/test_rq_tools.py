"""RQ's own commands work on Baywise's queues, and tell the truth about them."""

import re
import shlex
import subprocess
import sys
import time
from pathlib import Path

import pytest
from rq import Queue

from baywise.store import Store, fleet, tickets
from baywise.v1 import service_pb2 as pb
from tests.support.command import run
from tests.support.replicas import REDIS_SERVER, ReplicatedStack
from tests.support.service import assert_valid, running, small_batch
from tests.support.stack import PATIENCE, Part, Stack, free_port, wait_until

RQ = [sys.executable, "-m", "rq.cli"]
BATCH = small_batch()
ROOT = Path(__file__).parents[2]
GUIDE = (ROOT / "docs/guides/run-the-service.md").read_text()
(STOCK_WORKER,) = re.findall(r"^rq (worker .*)", GUIDE, re.M)
(RQ_VARIABLES,) = re.findall(r"^export RQ_.*", GUIDE, re.M)


@pytest.fixture(scope="module")
def stack(tmp_path_factory, faults):
    with Stack(tmp_path_factory.mktemp("rq"), live_workers=0, worker_command=faults.command, max_attempts=1) as stack:
        yield stack


@pytest.fixture
def queue(stack):
    """With no tickets counted yet."""
    queue = Queue("plan", stack.start().redis, serializer="json")
    wait_until(lambda: not queue.count and not queue.started_job_registry.count)
    stack.redis.delete(queue.finished_job_registry.key, queue.failed_job_registry.key)
    return queue


def rq(stack, *words):
    done = subprocess.run([*RQ, *words, "--url", stack.redis_url], capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    return done.stdout


def status(stack):
    return stack.stub.GetStatus(pb.GetStatusRequest())


def test_info_counts_tickets_and_requeue_retries_a_failed_bay(stack, queue, faults):
    with faults("error", "B001"):
        with faults("slow", "B002"):
            batch_id = stack.submit(BATCH)
            running(stack, batch_id, 1)
            shown = rq(stack, "info", "--raw")
            assert "queue plan 1, 1 executing, 1 finished, 1 failed" in shown  # the quick pass has finished
            assert f"{stack.workers[0].pid}) busy plan. jobs: 1 finished, 1 failed" in shown
        assert stack.settle(batch_id).totals.failed_bays == 1
    wait_until(lambda: queue.finished_job_registry.count == 3)
    assert "idle plan. jobs: 3 finished, 1 failed" in rq(stack, "info", "--raw")
    (failed,) = queue.failed_job_registry.get_job_ids()
    assert queue.fetch_job(failed).latest_result().exc_string == "ArithmeticError: the test's own fault"

    rq(stack, "requeue", "--queue", "plan", "--all")
    wait_until(lambda: stack.jobs(batch_id)[0].state == pb.JOB_STATE_SETTLED)
    assert_valid(BATCH, stack.settle(batch_id))


def test_bays_that_the_quick_pass_settles_count_as_finished(stack, queue):
    stack.settle(stack.submit(small_batch(4, ratio=0)))
    wait_until(lambda: queue.finished_job_registry.count == 5)
    assert queue.count == 0


def test_suspend_lets_the_job_in_hand_end_and_starts_no_other(stack, queue, faults):
    with faults("slow", "B001"):
        batch_id = stack.submit(BATCH)
        running(stack, batch_id)
        rq(stack, "suspend")
        later = stack.submit(BATCH)
    wait_until(lambda: " suspended plan" in rq(stack, "info", "--raw"))
    assert [job.state for job in stack.jobs(batch_id)] == [pb.JOB_STATE_SETTLED, *[pb.JOB_STATE_QUEUED] * 2]
    assert not stack.result(later).plans and status(stack).queues[0].suspended
    wait_until(lambda: not stack.gateways[0].is_serving("workers.plan"))
    assert "suspended" in run("status", "--target", stack.target).err

    stack.stub.CancelBatch(pb.CancelBatchRequest(batch_id=later))
    assert [ticket.job_id for ticket in tickets.waiting(stack.redis, "plan")] == [f"{batch_id}-1", f"{batch_id}-2"]
    assert rq(stack, "empty", "plan").startswith("2 jobs removed")
    rq(stack, "resume")
    assert_valid(BATCH, stack.settle(batch_id))
    assert not status(stack).queues[0].suspended


def test_a_lost_ticket_is_replaced_while_others_still_wait(stack, queue, faults):
    with faults("slow", "B001"):
        batch_id = stack.submit(BATCH)
        running(stack, batch_id)
        lost, kept = tickets.waiting(stack.redis, "plan")
        queue.remove(lost.id)
        wait_until(lambda: queue.count == 2)
        first, again = tickets.waiting(stack.redis, "plan")
        assert (first, again.job_id) == (kept, lost.job_id) and again.fencing_token > lost.fencing_token
    assert_valid(BATCH, stack.settle(batch_id))


def test_the_ticket_of_a_killed_worker_counts_as_failed_once_its_beats_are_overdue(stack, queue, faults):
    with faults("slow", "B001"):
        batch_id = stack.submit(small_batch(1))
        running(stack, batch_id)
        stack.workers[0].kill()
    queue.started_job_registry.cleanup(time.time() + 15)  # as `rq info` does, 15 s from now
    assert "queue plan 0, 0 executing, 1 finished, 1 failed" in rq(stack, "info", "--raw")
    stack.start().settle(batch_id)


def test_a_job_that_is_not_a_ticket_is_failed_and_not_called(stack, queue, tmp_path):
    job = queue.enqueue("os.mkdir", str(tmp_path / "called"))
    wait_until(lambda: job.is_failed)
    assert not (tmp_path / "called").exists() and stack.workers[0].alive


@pytest.mark.parametrize("forks", [False, True])
def test_the_manuals_stock_worker_plans_a_batch(stack, queue, tmp_path, forks):
    line = STOCK_WORKER.replace("--worker-class rq.SimpleWorker", "") if forks else STOCK_WORKER
    if stack.workers:
        stack.workers.pop().stop()
    batch, port = small_batch(1), free_port()
    stack.redis.execute_command("CONFIG", "SET", "bind", "127.0.0.1", "port", port)
    stack.redis.execute_command("ACL", "SETUSER", "stock", "on", ">p&ss word", "~*", "&*", "+@all")
    url = f"redis://stock:p%26ss%20word@127.0.0.1:{port}/0" if forks else stack.redis_url
    worker = Part([*RQ, *shlex.split(line), "--url", url], {}, tmp_path / "log")
    try:
        worker.start()
        wait_until(lambda: fleet.status(Store(stack.redis_url)).queues[0].workers == 1, "the idle worker to show")
        assert_valid(batch, stack.settle(stack.submit(batch)))
        wait_until(lambda: queue.finished_job_registry.count == 2)
    finally:
        worker.stop()
    assert queue.failed_job_registry.count == 0 and not status(stack).workers, worker.log


@pytest.mark.skipif(not REDIS_SERVER, reason="redis-server is not installed")
@pytest.mark.parametrize(("sentinel", "forks"), [(False, False), (True, False), (True, True)])
def test_the_manuals_commands_work_as_the_shipped_user(tmp_path, sentinel, forks):
    stack = ReplicatedStack(tmp_path, sentinel=sentinel, workers=0, live_workers=0)
    for node in (stack.store, stack.replica):
        node.command += ["--aclfile", str(ROOT / "deploy/redis/baywise.acl")]
    url = stack.settings["redis_url"].replace("//", "//baywise:PASSWORD@")

    def start(words):
        command = ["sh", "-c", f'{RQ_VARIABLES}; exec "$@"', "sh", *RQ, *shlex.split(words)]
        return Part(command, {"redis_url": url}, tmp_path / f"{words.split()[0]}.log").start()

    with stack:
        worker = start(STOCK_WORKER.replace("rq.SimpleWorker", "rq.Worker") if forks else STOCK_WORKER)
        try:
            wait_until(lambda: not worker.alive or status(stack).workers, "the worker")
            assert worker.alive, worker.log
            assert_valid(BATCH, stack.settle(stack.submit(BATCH)))
            for words in ("info", "suspend", "resume", "requeue --queue plan --all", "empty plan"):
                tool = start(words)
                assert tool.process.wait(PATIENCE) == 0, tool.log
        finally:
            code = worker.stop()
        assert code == 0 and "Traceback" not in worker.log, worker.log
        assert stack.redis.execute_command("ACL", "LOG") == []
