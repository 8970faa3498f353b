"""The operators' commands against a real gateway."""

import json
from datetime import timedelta
from pathlib import Path

import pytest

from baywise.v1.plan_pb2 import BatchResult
from baywise.wire.jsonio import parse_json, to_json
from baywise.wire.times import read_time
from baywise_client import Client
from tests.support.command import run
from tests.support.stack import Stack, free_port, wait_until
from tests.support.up import await_solving, hard_bay

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("stack"), max_attempts=1, lease_seconds=2) as running:
        yield running


@pytest.fixture
def baywise(stack):
    return lambda *arguments, **keywords: run(*arguments, env={"BAYWISE_TARGET": stack.target}, **keywords)


@pytest.fixture
def block(baywise):
    return parse_json(baywise("submit", EXAMPLES / "block.json", "--wait", "--json").out, BatchResult)


def test_a_gateway_that_is_not_running_gets_one_line():
    target = f"127.0.0.1:{free_port()}"
    outcome = run("submit", EXAMPLES / "block.json", "--target", target)
    assert (outcome.code, outcome.out) == (1, "")
    assert outcome.err.startswith(f"Error: No gateway is running at {target}. Start one with `baywise up`")
    assert outcome.err.count("\n") == 1


@pytest.mark.parametrize("target", ["50051", "127.0.0.1", "127.0.0.1:99999", "http://127.0.0.1:50051", " "])
def test_a_target_must_be_a_host_and_a_port(target):
    outcome = run("status", "--target", target)
    assert (outcome.code, "is not written HOST:PORT" in outcome.err) == (2, True)


def test_an_argument_that_is_not_text_is_bad_input(baywise):
    outcome = baywise("result", "a\udcff")
    assert (outcome.code, outcome.err) == (2, 'Error: "a\\udcff" has bytes that are not UTF-8 text.\n')


def test_validating_and_refusing_queue_nothing(baywise):
    before = baywise("status", "--json").json["stored_batches"]
    batch = json.loads((EXAMPLES / "block.json").read_text())
    assert baywise("submit", "-", "--validate-only", stdin=json.dumps(batch)).out.startswith(
        "The batch is valid: 6 bays"
    )
    batch["appointments"] += batch["appointments"][:2]
    refused = baywise("submit", "-", stdin=json.dumps(batch))
    assert (refused.code, refused.err.count("\n  appointments[")) == (2, 2)
    assert baywise("status", "--json").json["stored_batches"] == before


def test_a_result_is_shown_whole_or_by_the_bay(baywise, block):
    assert parse_json(baywise("result", "latest", "--json").out, BatchResult) == block
    assert f"Batch {block.batch_id} is settled: 6 bays planned, 6 proven optimal." in baywise("result", "latest").out
    assert [plan["bay_id"] for plan in baywise("result", "latest", "--bay", "A-03", "--json").json["plans"]] == ["A-03"]
    assert f"┌ {block.plans[1].moves[0].container_id} ┐" in baywise("result", "latest", "--bay", "A-03").out


def test_status_shows_workers_queues_batches_and_jobs(baywise, block, stack):
    overview = baywise("status").out
    assert all(f":{worker.pid} " in overview for worker in stack.workers)
    assert f"\n{block.batch_id}   settled   Mon 11 Jan 09:00" in overview
    assert [queue["workers"] for queue in baywise("status", "--json").json["queues"]] == [1, 1]
    assert baywise("status", block.batch_id).out.count(" settled   plan ") == 6
    assert len(baywise("status", block.batch_id, "--json").json["jobs"]) == 6


def test_watch_says_what_changed_and_why(baywise, block, stack):
    first = baywise("watch", block.batch_id, "--json")
    assert "settled" in json.loads(first.out.splitlines()[-1])
    slot = block.plans[0].appointments[0]
    with Client(stack.target) as client:
        now = read_time(slot.start)
        token = client.late(block.batch_id, slot.container_id, now + timedelta(hours=2), time=now).resume_token
    head, cause, change, *_ = baywise("watch", block.batch_id, "--resume-token", token).out.splitlines()
    assert head.startswith("Bay A-01: 8 trucks")
    assert slot.container_id in cause
    assert change.startswith(f"    {slot.container_id} moves from 09:00 to 11:")


def test_a_failed_bay_shows_its_cause_and_can_be_retried_cancelled_and_deleted(baywise, stack):
    batch_id = baywise("submit", "-", "--json", stdin=to_json(hard_bay(600))).json["batch_id"]
    with Client(stack.target) as client:
        await_solving(client, batch_id)
    stack.workers[0].kill()
    failed = baywise("result", batch_id, "--wait")
    assert failed.code == 1
    assert "Bay B001 failed after 1 attempt: " in failed.err
    assert "The queue plan has no worker" in wait_until(lambda: baywise("status").err)
    assert baywise("retry", batch_id).out == "1 bay queued again.\n"
    assert "is cancelled" in baywise("cancel", batch_id).out
    assert baywise("delete", batch_id).out == f"Batch {batch_id} is deleted.\n"
    assert f'There is no batch "{batch_id}"' in baywise("result", batch_id).err
    stack.start()


def test_health_follows_the_store_and_liveness_does_not(baywise, stack):
    assert baywise("health").code == 0
    stack.store.kill()
    wait_until(lambda: baywise("health").code == 1)
    assert baywise("health", "--liveness").code == 0
    stack.start()
