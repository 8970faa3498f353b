"""Clients and proxies that are not Baywise's own: nginx, Node, and tools that use reflection."""

import asyncio
import os
import re
import resource
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import grpc
import pytest
import trustme
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from google.rpc import error_details_pb2, status_pb2
from grpc_reflection.v1alpha import reflection_pb2

from baywise import InvalidInputError
from baywise.store import NotFoundError, Store, refusals
from baywise.v1 import errors_pb2
from baywise.v1 import service_pb2 as pb
from baywise.v1.plan_pb2 import BATCH_STATE_CANCELLED, BATCH_STATE_CONTINUED
from baywise.v1.service_pb2_grpc import PlanningServiceStub
from baywise.wire.faults import Fault
from baywise_cli.stack import ports
from baywise_client import CHANNEL_OPTIONS, AsyncClient, Client, GatewayError, Tls
from tests.support.releases import ReleasedCommand
from tests.support.service import Refusal, small_batch
from tests.support.stack import PATIENCE, Part, free_port, wait_until

ROOT = Path(__file__).parents[2]
NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
DIRECT = [("grpc.enable_http_proxy", 0)]

needs_nginx = pytest.mark.skipif(not NGINX, reason="nginx is not installed")
needs_node = pytest.mark.skipif(
    not (ROOT / "examples/node/node_modules").exists(), reason="`npm install` has not been run in examples/node"
)


def bad_batch(faults):
    batch = small_batch(1)
    batch.bays.extend(type(batch.bays[0])(id=f"X{n}", max_tiers=-1, stacks=[{}]) for n in range(faults))
    return batch


@contextmanager
def nginx(folder, port, servers, main="events {}"):
    paths = "".join(f"{name}_temp_path {name};" for name in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    main = f"daemon off; master_process off; pid pid; {main}"
    (folder / "nginx.conf").write_text(f"{main} http {{ access_log off; {paths}\n{servers}\n}}")
    proxy = Part([NGINX, "-p", folder, "-c", "nginx.conf", "-e", "stderr"], {}, folder / "log").start()
    try:
        wait_until(lambda: not proxy.alive or ports.listening("127.0.0.1", port), "nginx")
        assert proxy.alive, proxy.log
        yield f"127.0.0.1:{port}"
    finally:
        proxy.kill()


@pytest.fixture(scope="module")
def default_nginx(stack, tmp_path_factory):
    port = free_port()
    server = f"server {{ listen 127.0.0.1:{port} http2; location / {{ grpc_pass {stack.target}; }} }}"
    with nginx(tmp_path_factory.mktemp("nginx"), port, server) as target:
        yield target


@needs_nginx
@pytest.mark.parametrize("name", ["X", "箱" * 60, "\x7f" * 60], ids=["plain", "wide", "control"])
def test_a_refusal_passes_a_default_nginx(default_nginx, name):
    batch = bad_batch(400)
    for bay in batch.bays[1:]:
        bay.id = name
    with grpc.insecure_channel(default_nginx, DIRECT) as channel:
        refusal = Refusal(PlanningServiceStub(channel).SubmitBatch, pb.SubmitBatchRequest(batch=batch), PATIENCE)
    assert refusal.reason == "INVALID_INPUT" and len(refusal.faults) > 3
    unlisted = int(refusal.metadata["faults"]) - len(refusal.faults) + 1
    assert refusal.faults[-1] == ("", f"{unlisted:,} more faults are not listed; ListFaults gives all")


@needs_nginx
def test_both_python_clients_get_every_fault_through_a_default_nginx(default_nginx):
    async def submit(batch):
        async with AsyncClient(default_nginx) as client:
            await client.submit(batch)

    with Client(default_nginx) as client:
        for send in (client.submit, lambda batch: asyncio.run(submit(batch))):
            with pytest.raises(InvalidInputError) as refusal:
                send(bad_batch(1_200))
            assert [fault.path for fault in refusal.value.faults] == [f"bays[{n}].max_tiers" for n in range(1, 1_201)]
        with pytest.raises(GatewayError, match="client_max_body_size"):
            client.submit(small_batch(1), request_id="x" * 2**21)


@pytest.fixture
def shipped_nginx(stack, tmp_path):
    """Its address and TLS settings. The main file has the lines that the shipped one asks for."""
    authority, port = trustme.CA(), free_port()
    issued = authority.issue_cert("127.0.0.1")
    issued.cert_chain_pems[0].write_to_path(tmp_path / "tls.crt")
    issued.private_key_pem.write_to_path(tmp_path / "tls.key")
    authority.cert_pem.write_to_path(tmp_path / "ca.crt")
    settings, tls = (ROOT / "deploy/nginx.conf").read_text(), Tls(ca=tmp_path / "ca.crt")
    for theirs, ours in {"127.0.0.1:50051": stack.target, "50443 ssl": f"127.0.0.1:{port} ssl"}.items():
        assert theirs in settings
        settings = settings.replace(theirs, ours)
    main = " ".join(re.findall(r"^#   (.*)", settings, re.M))
    with nginx(tmp_path, port, settings.replace("/etc/baywise", str(tmp_path)), main) as target:
        yield target, tls


@needs_nginx
def test_the_shipped_nginx_settings_pass_large_batches_watches_and_any_clients_errors(shipped_nginx):
    target, tls = shipped_nginx
    with Client(target, tls=tls) as client:
        assert client.wait(client.submit(small_batch()).batch_id).totals.final_bays == 3
        with pytest.raises(InvalidInputError, match="request_id"):  # so it has reached the gateway
            client.submit(small_batch(1), request_id="x" * 2**21)
    with grpc.secure_channel(target, tls.credentials(), [*CHANNEL_OPTIONS, *DIRECT]) as channel:
        request = pb.SubmitBatchRequest(batch=bad_batch(400))
        assert Refusal(PlanningServiceStub(channel).SubmitBatch, request, PATIENCE).metadata["faults"] == "400"


@needs_nginx
@pytest.mark.skipif(resource.getrlimit(resource.RLIMIT_NOFILE)[0] < 2048, reason="`ulimit -n` is below 2048")
def test_behind_the_shipped_nginx_a_client_with_many_watches_can_still_call(stack, shipped_nginx):
    target, tls = shipped_nginx
    request = pb.WatchBatchRequest(batch_id=stack.settle(stack.submit(small_batch(1))).batch_id, follow=True)
    with grpc.secure_channel(target, tls.credentials(), [*CHANNEL_OPTIONS, *DIRECT]) as channel:
        stub, watches = PlanningServiceStub(channel), []
        for _ in range(600):  # beyond nginx's default limits on streams and on connections
            watches.append(stub.WatchBatch(request, 10 * PATIENCE))  # the first must outlast the opening of all
            next(watches[-1])
        assert stub.GetStatus(pb.GetStatusRequest(), PATIENCE).batches
        assert all(watch.is_active() for watch in watches)


@needs_nginx
def test_behind_the_shipped_nginx_each_client_is_answered_as_its_release(stack, shipped_nginx):
    (target, tls), batch = shipped_nginx, small_batch(1)
    request = pb.GetBatchRequest(batch_id=stack.settle(stack.submit(batch)).batch_id)
    stack.settle(stack.submit(batch, continues_batch_id=request.batch_id))

    def state(user_agent):
        with grpc.secure_channel(target, tls.credentials(), [("grpc.primary_user_agent", user_agent), *DIRECT]) as way:
            return PlanningServiceStub(way).GetBatch(request, PATIENCE).state

    assert state("baywise-long-errors") == state("mine/2 baywise/0.1.0") == BATCH_STATE_CANCELLED
    assert state("other") == state("baywise-long-errors baywise/0.3.0") == BATCH_STATE_CONTINUED


@needs_nginx
def test_behind_the_shipped_nginx_the_first_releases_status_works(stack, shipped_nginx, tmp_path):
    (target, tls), batch = shipped_nginx, small_batch(1)
    stack.settle(stack.submit(batch, continues_batch_id=stack.settle(stack.submit(batch)).batch_id))
    with ReleasedCommand("0.1.0", tmp_path, target) as baywise:
        assert "cancelled" in baywise("status", "--tls-ca", tls.ca)


def test_any_gateway_lists_a_refusals_faults(stack):
    agent = [("grpc.primary_user_agent", "baywise-long-errors grpc-node-js")]  # Node would hang on a long error
    with grpc.insecure_channel(stack.target, DIRECT + agent) as channel:
        refusal = Refusal(PlanningServiceStub(channel).SubmitBatch, pb.SubmitBatchRequest(batch=bad_batch(150)))
    request = errors_pb2.ListFaultsRequest(faults_token=refusal.metadata["faults_token"])
    first = stack.gateways[1].stub.ListFaults(request)
    request.page_token = first.next_page_token
    second = stack.stub.ListFaults(request)
    assert [fault.field for fault in (*first.faults, *second.faults)] == [f"bays[{n}].max_tiers" for n in range(1, 151)]
    assert not second.next_page_token
    assert Refusal(stack.stub.ListFaults, errors_pb2.ListFaultsRequest(faults_token="?")).reason == "REFUSAL_NOT_FOUND"


def test_only_the_newest_lists_of_faults_are_kept(stack):
    store = Store(stack.redis_url)
    tokens = [refusals.keep(store, [Fault("path", str(n))]) for n in range(120)]
    assert len(stack.redis.keys("baywise:faults:*")) == 100
    assert refusals.read(store, tokens[-1]) == [Fault("path", "119")]
    with pytest.raises(NotFoundError):
        refusals.read(store, tokens[0])


@pytest.mark.parametrize(
    ("ours", "googles"),
    [
        (errors_pb2.Status, status_pb2.Status),
        (errors_pb2.ErrorInfo, error_details_pb2.ErrorInfo),
        (errors_pb2.BadRequest, error_details_pb2.BadRequest),
    ],
)
def test_the_error_messages_are_encoded_as_googles(ours, googles):
    def compare(mine, theirs):
        for field in mine.fields:
            other = theirs.fields_by_number[field.number]
            assert (field.name, field.type, field.is_repeated) == (other.name, other.type, other.is_repeated)
            if field.message_type:
                compare(field.message_type, other.message_type)

    compare(ours.DESCRIPTOR, googles.DESCRIPTOR)


@pytest.mark.parametrize("version", ["v1", "v1alpha"])
def test_reflection_describes_every_service_that_it_lists_and_the_error_details(stack, version):
    def ask(**fields):
        send = stack.gateways[0].channel.stream_stream(
            f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo",
            reflection_pb2.ServerReflectionRequest.SerializeToString,
            reflection_pb2.ServerReflectionResponse.FromString,
        )
        (answer,) = send(iter([reflection_pb2.ServerReflectionRequest(**fields)]), PATIENCE)
        return answer

    names = [service.name for service in ask(list_services="").list_services_response.service]
    assert {"baywise.v1.PlanningService", f"grpc.reflection.{version}.ServerReflection"} < set(names)
    for name in (*names, "google.rpc.BadRequest"):
        described = ask(file_containing_symbol=name).file_descriptor_response.file_descriptor_proto[0]
        assert FileDescriptorProto.FromString(described).package == name.rpartition(".")[0]


def node_example(*arguments):
    command = ["node", ROOT / "examples/node/plan.js", *map(str, arguments)]
    environment = os.environ | {"no_grpc_proxy": "127.0.0.1"}
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, env=environment)


@needs_node
def test_the_node_example_gets_its_appointments(stack):
    done = node_example(stack.target)
    assert done.returncode == 0, done.stderr
    served = sorted(line.split()[:2] for line in done.stdout.splitlines())
    assert served == [["A-1", "LOW1"], ["A-1", "TOP1"], ["A-2", "LOW2"], ["A-2", "TOP2"]]


@needs_node
@pytest.mark.parametrize("bays", [2, 400])
def test_the_node_example_reads_every_fault(stack, bays):
    done = node_example(stack.target, -1, bays)
    assert done.returncode == 2, done.stderr
    assert [line.partition(":")[0] for line in done.stderr.splitlines()] == [
        f"bays[{n}].max_tiers" for n in range(bays)
    ]
