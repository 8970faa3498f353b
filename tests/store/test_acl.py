"""The user in deploy/redis/baywise.acl may do all that Baywise needs, and little else."""

import re
from pathlib import Path

import pytest
import redis

import baywise.store
from baywise.v1 import service_pb2 as pb
from baywise.v1.whatif_pb2 import CompareBatchRequest
from tests.support.faulty_worker import Faults
from tests.support.replicas import REDIS_SERVER, ReplicatedStack
from tests.support.service import assert_valid, late, report, running, small_batch
from tests.support.stack import Stack, wait_until

ACL = Path(__file__).parents[2] / "deploy" / "redis" / "baywise.acl"
STORE = Path(baywise.store.__file__).parent
RULES = next(line for line in ACL.read_text().splitlines() if line.startswith("user baywise "))
BATCH = small_batch()


def commands_in_the_source():
    """Those of the scripts, those that `Store.read` passes to a script, and the store's direct calls."""
    found = set()
    for path in STORE.glob("lua/*.lua"):
        for first_argument in re.findall(r"\bcall\(([^,)]*)", path.read_text()):
            found.update(re.findall(r"'([A-Z]+)'", first_argument))
    for path in set(STORE.glob("*.py")) - {STORE / "tickets.py", STORE / "errors.py"}:  # RQ's keys; no commands
        found.update(re.findall(r"[(']\(?[\"']([A-Z]{3,})[\"'],", path.read_text()))
        found.update(re.findall(r"\bredis\.([a-z_]+)\(", path.read_text()))
    names = {name.lower().replace("config_", "config|") for name in found} - {"pipeline", "register_script", "call"}
    return {"del" if name == "delete" else name for name in names}


def test_every_command_in_the_source_is_granted():
    granted = set(re.findall(r" \+([a-z|]+)", RULES.partition("(")[0]))
    needed = commands_in_the_source()
    assert {"xadd", "xrevrange", "zmscore", "blpop"} <= needed
    assert needed - granted == set(), f"Grant these in {ACL}."


@pytest.mark.parametrize("replicated", [False, True], ids=["valkey", "redis with a replica"])
def test_the_service_runs_as_that_user(tmp_path, replicated):
    if replicated and not REDIS_SERVER:
        pytest.skip("redis-server is not installed")
    (tmp_path / "marks").mkdir()
    faults, users = Faults(tmp_path / "marks"), tmp_path / "users.acl"
    users.write_text(RULES + "\n")
    options = {"worker_command": faults.command, "max_attempts": 1}
    if replicated:
        stack = ReplicatedStack(tmp_path, sentinel=False, wait_for_replicas=1, **options)
    else:
        stack = Stack(tmp_path, **options)
    stack.store.command += ["--aclfile", str(users)]
    url = stack.redis_url.replace("//", "//baywise:PASSWORD@")
    for part in (*stack.gateways, *stack.workers):
        part.settings["redis_url"] = url
    with stack:
        result = stack.settle(stack.submit(BATCH, request_id="once"))
        assert_valid(BATCH, result)
        report(stack.stub, result.batch_id, late(BATCH, result.plans[0].appointments[0]))
        assert stack.settle(result.batch_id).plans[0].changes
        assert stack.stub.CompareBatch(CompareBatchRequest(batch=small_batch(1))).bays
        with faults("error", "B001"):
            failed = stack.settle(stack.submit(BATCH))
        with faults("slow", "B001"):
            assert stack.stub.RetryJobs(pb.RetryJobsRequest(batch_id=failed.batch_id)).jobs
            running(stack, failed.batch_id)
            stack.stub.CancelBatch(pb.CancelBatchRequest(batch_id=failed.batch_id))
        stack.stub.DeleteBatch(pb.DeleteBatchRequest(batch_id=failed.batch_id))
        assert len(stack.stub.ListBatches(pb.ListBatchesRequest()).batches) == 1
        assert len(stack.stub.GetStatus(pb.GetStatusRequest()).workers) == 2
        assert [worker.stop() for worker in stack.workers] == [0, 0]
        assert stack.redis.execute_command("ACL", "LOG") == []

        with redis.Redis.from_url(url, protocol=2) as user:
            for command in ("FLUSHALL", "KEYS *", "GET other", "CONFIG SET save 1", "REPLICAOF NO ONE"):
                with pytest.raises(redis.exceptions.NoPermissionError):
                    user.execute_command(*command.split())

        stack.redis.execute_command("ACL", "SETUSER", "baywise", "-hgetall", "-zrange")  # fails inside a script
        wait_until(lambda: not stack.gateways[0].is_serving())
        assert "The store refuses access" in stack.gateways[0].log
