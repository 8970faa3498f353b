"""What the gateway makes of a server that is unsafe, unfit or failing."""

import shutil

import pytest
from grpc import StatusCode

from baywise.settings import GatewaySettings
from baywise.store import Store, StoreFullError
from baywise.v1 import service_pb2 as pb
from baywise_gateway.upkeep import Upkeep
from tests.support.replicas import REDIS_SERVER
from tests.support.service import Refusal, assert_valid, late, plans_in, report, small_batch
from tests.support.stack import Stack, free_port, wait_until

BATCH = small_batch()
SERVERS = [None, pytest.param(REDIS_SERVER, marks=pytest.mark.skipif(not REDIS_SERVER, reason="no redis-server"))]


@pytest.fixture(scope="module", params=SERVERS, ids=["valkey", "redis"])
def stack(request, tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("fitness"), live_workers=0, server=request.param) as running:
        yield running


def test_unsafe_settings_are_warned_of_where_config_is_hidden(tmp_path):
    stack = Stack(tmp_path, workers=0, live_workers=0)
    stack.store.command += ["--appendonly", "no", "--maxmemory-policy", "allkeys-lru", "--rename-command", "CONFIG", ""]
    with stack:
        log = stack.gateways[0].log
    assert "appendonly is no, not yes" in log and "maxmemory-policy is allkeys-lru, not noeviction" in log
    assert log.count("acknowledged work can be lost") == 2


def test_a_safe_server_gets_no_warning(stack):
    assert "can be lost" not in stack.gateways[0].log


@pytest.mark.parametrize(("server", "database"), [(None, 0), (REDIS_SERVER, 0), (None, 1)])
def test_a_cluster_is_refused_at_the_start(tmp_path, server, database):
    stack = Stack(tmp_path, workers=0, live_workers=0, gateways=0, server=server)
    stack.store.command += ["--cluster-enabled", "yes", "--bind", "127.0.0.1", "--cluster-port", str(free_port())]
    stack.store.command += ["--port", str(free_port())]
    with stack:
        part = (stack.add_worker if database else stack.add_gateway)(redis_url=f"{stack.redis_url}?db={database}")
        assert part.start().process.wait(60) == 2
        assert part.log.startswith("The store has no database" if database else "The store is a Redis Cluster")


def test_health_says_so_while_every_round_of_upkeep_fails(stack):
    gateway = stack.gateways[0]
    stack.redis.set("baywise:unused", "of the wrong type")
    try:
        wait_until(lambda: not gateway.is_serving())
        assert gateway.is_serving("liveness") and "WRONGTYPE" in gateway.log
        assert "upkeep fails" in stack.stub.GetStatus(pb.GetStatusRequest()).trouble
    finally:
        stack.redis.delete("baywise:unused")
    gateway.wait()
    assert gateway.log.count("round failed") == 1


def test_after_a_failed_snapshot_changes_are_refused_with_the_cause_and_reads_go_on(stack):
    result = stack.settle(stack.submit(BATCH))
    (stack.data / "dump.rdb" / "in the way").mkdir(parents=True)
    stack.redis.config_set("save", "3600 1")
    stack.redis.bgsave()
    try:
        wait_until(lambda: not stack.gateways[0].is_serving())
        event = late(BATCH, result.plans[0].appointments[0])
        for refusal in (Refusal(stack.submit, BATCH), Refusal(report, stack.stub, result.batch_id, event)):
            assert (refusal.code, refusal.reason) == (StatusCode.RESOURCE_EXHAUSTED, "STORE_FULL")
            assert "cannot save its snapshot" in refusal.message
        assert stack.result(result.batch_id) == result
        assert plans_in(stack.watch(result.batch_id)) == list(result.plans)
        status = stack.stub.GetStatus(pb.GetStatusRequest())
        assert status.batches and "cannot save its snapshot" in status.trouble
        assert stack.stub.ListBatches(pb.ListBatchesRequest()).batches
        assert len(stack.stub.ListBays(pb.ListBaysRequest(batch_id=result.batch_id)).bays) == 3
    finally:
        shutil.rmtree(stack.data / "dump.rdb")
        stack.redis.save()
    stack.gateways[0].wait()
    assert_valid(BATCH, stack.settle(stack.submit(BATCH)))
    assert stack.workers[0].alive


def test_the_disk_of_a_server_on_this_machine_is_found_and_watched(stack):
    whole_disk = shutil.disk_usage(stack.data).total // 2**20
    upkeep = Upkeep(Store(stack.redis_url), GatewaySettings(reserve_megabytes=whole_disk))
    upkeep.make_round(())
    assert isinstance(upkeep.trouble, StoreFullError)
    with pytest.raises(StoreFullError, match="disk is nearly full"):
        upkeep.check_room()
    upkeep.check_store()
