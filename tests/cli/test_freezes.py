"""Processes that stop without ending are noticed, shown and replaced."""

import signal
import socket
import sys
from contextlib import chdir
from urllib.request import ProxyHandler, build_opener

import grpc
import pytest
import redis
from rq import suspension

from baywise.studies.generator import generate
from baywise.v1 import service_pb2 as pb
from baywise.v1.service_pb2_grpc import PlanningServiceStub
from baywise_cli.stack import ports
from baywise_cli.stack.liveness import AliveFile
from baywise_cli.stack.supervisor import Child, Supervisor
from baywise_client import CHANNEL_OPTIONS
from baywise_client.errors import translate
from tests.support.command import run
from tests.support.stack import free_port, wait_until
from tests.support.up import Up, alive


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    options = "--lease-seconds", 2, "--metrics-port", free_port()
    with Up(tmp_path_factory.mktemp("up") / "data", *options, port=free_port(), live_workers=1, dashboard=True) as up:
        wait_until(lambda: baywise(up, "health", "--workers").code == 0, "the workers")
        yield up


def baywise(up, *arguments):
    return run(*arguments, "--target", up.target)


def page(up, name):
    with build_opener(ProxyHandler({})).open(up.addresses[name]) as answer:
        return answer.read().decode()


def test_a_frozen_worker_shows_everywhere_and_then_it_and_a_frozen_gateway_are_replaced(up):
    workers = {child.environ()["BAYWISE_QUEUE"]: child for child in up.children("baywise_worker")}
    (gateway,) = up.children("baywise_gateway")
    assert "is ready" in baywise(up, "health").out and "No worker takes" not in page(up, "dashboard")
    workers["plan"].suspend()
    wait_until(lambda: baywise(up, "health", "--workers").code == 1)
    health = baywise(up, "health")
    assert health.code == 0 and "no worker takes jobs from the plan queue" in " ".join(health.out.split())
    assert baywise(up, "health", "--json").json == {"status": "SERVING", "unserved_queues": ["plan"]}
    assert "The queue plan has no worker" in baywise(up, "status").err
    assert 'baywise_workers{queue="plan"} 0.0' in page(up, "metrics")
    assert "No worker takes jobs from the plan queue." in page(up, "dashboard")

    # The client's two waits, shortened. With gRPC's default for the second, the watch would reach its deadline.
    options = dict(CHANNEL_OPTIONS) | {"grpc.enable_http_proxy": 0}
    assert options["grpc.keepalive_time_ms"] + options["grpc.http2.ping_timeout_ms"] < 30_000
    options |= {"grpc.keepalive_time_ms": 1_000, "grpc.http2.ping_timeout_ms": 1_000}
    with grpc.insecure_channel(up.target, list(options.items())) as channel:
        stub = PlanningServiceStub(channel)
        batch_id = stub.SubmitBatch(pb.SubmitBatchRequest(batch=generate(1))).batch_id
        stream = stub.WatchBatch(pb.WatchBatchRequest(batch_id=batch_id), 10)
        next(stream)
        gateway.suspend()
        with pytest.raises(grpc.RpcError) as lost:
            list(stream)
    assert "has stopped answering" in str(translate(lost.value, up.target, tls=False))

    wait_until(lambda: not alive(gateway) and not alive(workers["plan"]), "both to be killed")
    wait_until(lambda: baywise(up, "health", "--workers").code == 0, "their replacements")
    with up.client() as client:
        assert client.wait(batch_id).totals.final_bays == 1
    assert alive(workers["live"]) and up.log.read_text().count("killing a process that is frozen") == 2


def test_suspended_workers_show_everywhere(up):
    with chdir(up.folder), redis.Redis(unix_socket_path="store.sock") as store:
        suspension.suspend(store)
        wait_until(lambda: baywise(up, "health", "--json").json.get("unserved_queues") == ["plan", "live"])
        assert 'baywise_queue_suspended{queue="live"} 1.0' in page(up, "metrics")
        assert "The workers are suspended" in page(up, "dashboard")
        suspension.resume(store)


def test_a_slow_start_is_no_freeze_but_silence_afterwards_is(tmp_path):
    code = "import os, time; time.sleep(1); open('started', 'w'); os.utime('alive'); time.sleep(100)"
    child = Child("child", [sys.executable, "-S", "-c", code], folder=tmp_path)
    child.alive_file = AliveFile(tmp_path / "alive", seconds=0.2)
    with Supervisor() as supervisor:
        supervisor.start([child])
        first = child.process
        supervisor.run(until=lambda: child.runs == 2)
    assert first.returncode == -signal.SIGKILL and (tmp_path / "started").exists()


def test_a_probe_that_connects_to_itself_finds_nothing_and_leaves_the_port_free(monkeypatch):
    """The system does this by chance, when it picks the probed port for the probe's own end."""
    port, connect = free_port(), socket.create_connection
    monkeypatch.setattr(socket, "create_connection", lambda place, timeout: connect(place, timeout, place))
    assert not ports.listening("127.0.0.1", port)
    assert ports.free_port("127.0.0.1", port, "--port") == port
