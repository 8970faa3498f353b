"""`baywise up`, with real processes and real signals."""

import json
import os
import signal
import socket
import stat
from contextlib import chdir, suppress
from urllib.request import ProxyHandler, build_opener

import pytest
import redis

from baywise.studies.generator import generate
from baywise.v1 import plan_pb2, service_pb2
from baywise.wire.times import read_time
from baywise_client import GatewayError
from tests.support.command import run
from tests.support.stack import Stack, free_port, wait_until
from tests.support.up import Up, alive, await_solving, hard_bay


def all_end(processes):
    assert processes
    return wait_until(lambda: not any(map(alive, processes)), "the processes to end")


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    folder = tmp_path_factory.mktemp("up") / ("a long name, with spaces & 箱 " * 6) / "data"
    with Up(folder, "--lease-seconds", 2, port=free_port(), live_workers=1, dashboard=True) as running:
        yield running


def test_it_plans_from_a_long_path_with_a_worker_on_each_queue(up):
    with up.client() as client:
        assert client.wait(client.submit(generate(2)).batch_id).totals.optimal_bays == 2
        wait_until(lambda: {queue.name: queue.workers for queue in client.status().queues} == {"plan": 1, "live": 1})


def test_the_store_is_private_and_syncs_before_it_answers(up):
    with chdir(up.folder), redis.Redis(unix_socket_path="store.sock", decode_responses=True) as store:
        settings = store.config_get("appendonly", "appendfsync", "port")
    assert settings == {"appendonly": "yes", "appendfsync": "always", "port": "0"}
    assert {stat.S_IMODE(path.stat().st_mode) & 0o077 for path in [up.folder, *up.folder.rglob("*")]} == {0}


def test_it_serves_the_dashboard_and_starts_it_again(up):
    def page():
        with suppress(OSError), build_opener(ProxyHandler({})).open(up.addresses["dashboard"]) as answer:
            return answer.read().decode()

    assert "Baywise" in page()
    (dashboard,) = up.children("baywise_dashboard")
    dashboard.kill()
    assert all_end([dashboard])
    assert "Baywise" in wait_until(page)


def test_a_data_directory_in_use_is_refused(up):
    code, message = Up(up.folder).refusal()
    assert code == 2
    assert f"is in use by another `baywise up` (process {up.process.pid})" in message
    assert len(up.children("baywise_worker")) == 2


def test_a_port_in_use_is_refused(up, tmp_path):
    assert Up(tmp_path / "data", port=up.port).refusal() == (
        2,
        f"Error: Port {up.port} is in use. Stop what listens there, or choose another with --port.\n",
    )


@pytest.mark.parametrize("part", ["baywise_worker", "baywise_gateway", "valkey-server"])
def test_a_part_killed_in_mid_solve_comes_back_and_the_watch_goes_on(up, part):
    with up.client() as client:
        batch_id, versions, victims = client.submit(hard_bay(1.5)).batch_id, [], up.children(part)
        for update in client.watch(batch_id):
            if update.HasField("plan"):
                for victim in [] if versions else victims:
                    victim.kill()
                versions.append(update.plan.version)
        assert all_end(victims)
        assert versions == list(range(versions[0], versions[-1] + 1))
        (plan,) = client.result(batch_id).plans
        assert (plan.final, plan.version) == (True, versions[-1])
    wait_until(lambda: len(up.children(part)) == len(victims))


def test_sigterm_finishes_the_work_in_hand_and_leaves_nothing_running(tmp_path):
    with Up(tmp_path / "data", "--drain-seconds", 60) as first, first.client() as client:
        batch_id, children = await_solving(client, client.submit(hard_bay(1.5)).batch_id), first.children()
        first.process.terminate()
        assert first.process.wait(60) == 0
        assert not any(map(alive, children))
    with Up(tmp_path / "data", workers=0) as second, second.client() as client:
        assert client.result(batch_id).state == plan_pb2.BATCH_STATE_SETTLED


def test_a_second_ctrl_c_hands_the_work_back(tmp_path):
    with Up(tmp_path / "data", "--drain-seconds", 600) as first, first.client() as client:
        batch_id, gateway = (
            await_solving(client, client.submit(hard_bay(600)).batch_id),
            first.children("baywise_gateway"),
        )
        os.killpg(first.process.pid, signal.SIGINT)
        assert all_end(gateway)
        os.killpg(first.process.pid, signal.SIGINT)
        assert first.process.wait(60) == 0
        assert "Traceback" not in first.log.read_text()
    with Up(tmp_path / "data", workers=0) as second, second.client() as client:
        assert [job.state for job in client.jobs(batch_id)] == [service_pb2.JOB_STATE_QUEUED]


def test_killing_the_supervisor_leaves_no_orphans_even_after_its_watchdog_was_killed(tmp_path):
    with Up(tmp_path / "data", workers=0) as up:
        (watchdog,) = up.children("kill -s KILL")
        watchdog.kill()
        wait_until(lambda: set(up.children("kill -s KILL")) - {watchdog})
        children = up.children()
        up.process.kill()
        assert all_end(children)


def test_it_ends_the_leftovers_of_a_supervisor_that_was_killed_with_its_watchdog(tmp_path):
    with Up(tmp_path / "data", workers=0, port=free_port()) as first:
        leftovers = first.children("baywise_gateway") + first.children("valkey-server")
        first.process.send_signal(signal.SIGSTOP)
        first.children("kill -s KILL")[0].kill()
    assert all(map(alive, leftovers))
    with Up(tmp_path / "data", workers=0, port=first.port) as second, second.client() as client:
        assert all_end(leftovers)
        assert client.status().batches == 0


def test_what_was_acknowledged_survives_a_kill_of_the_whole_stack(tmp_path):
    options = {"port": free_port(), "env": {"BAYWISE_LEASE_SECONDS": "2"}}
    batch = generate(1)
    with Up(tmp_path / "data", **options) as first, first.client() as client:
        everything = first.children()
        planned = client.wait(client.submit(batch).batch_id)
        slots = planned.plans[0].appointments
        queued = client.submit(generate(3)).batch_id
        client.cancelled(planned.batch_id, slots[-1].container_id, time=read_time(batch.calendar.start))
        first.process.send_signal(signal.SIGSTOP)
        for process in everything:
            process.kill()
    with Up(tmp_path / "data", live_workers=1, **options) as second, second.client() as client:
        assert client.wait(queued).totals.final_bays == 3
        (plan,) = client.wait(planned.batch_id).plans
        assert (plan.final, len(plan.appointments)) == (True, len(slots) - 1)


def test_a_gateway_that_refuses_its_settings_stops_the_whole_stack(tmp_path):
    (tmp_path / "cert.pem").write_text("no certificate")
    code, message = Up(tmp_path / "data", "--tls-cert", tmp_path / "cert.pem", workers=0).refusal()
    assert code == 2
    assert "TLS needs both --tls-cert and --tls-key." in message


def test_a_damaged_store_is_refused_with_its_cause_and_left_as_it_is(tmp_path):
    manifest = tmp_path / "data" / "appendonlydir" / "appendonly.aof.manifest"
    manifest.parent.mkdir(parents=True)
    manifest.write_text("damaged\n")
    code, message = Up(tmp_path / "data").refusal()
    assert code == 2
    assert "The store would not start: Invalid AOF manifest file format" in message
    assert manifest.read_text() == "damaged\n"


def test_two_parts_cannot_share_a_port(tmp_path):
    port = free_port()
    code, message = Up(tmp_path / "data", "--dashboard-port", port, port=port, dashboard=True).refusal()
    assert code == 2
    assert f"Port {port} is given twice" in message


def test_a_file_is_no_data_directory(tmp_path):
    (tmp_path / "data").touch()
    code, message = Up(tmp_path / "data").refusal()
    assert code == 2
    assert "cannot be the data directory" in message


def test_a_full_store_refuses_new_batches_and_the_status_says_why(tmp_path):
    with Up(tmp_path / "data", "--store-megabytes", 4, workers=0) as up, up.client() as client:
        batch = generate(200)
        with pytest.raises(GatewayError) as refusal:
            for _ in range(100):
                client.submit(batch)
        assert refusal.value.reason == "STORE_FULL" and "--store-megabytes" in str(refusal.value)
        with chdir(up.folder), redis.Redis(unix_socket_path="store.sock") as store:
            store.config_set("maxmemory", "2mb")  # well over the limit, however its buffers shrink
        batch_ids = [summary.batch_id for summary in client.batches()]
        shown, as_json, one = (
            run("status", *words, "--target", up.target) for words in ([], ["--json"], batch_ids[:1])
        )
        assert (shown.code, as_json.code, one.code) == (1, 1, 0)
        assert all("The store is out of memory" in outcome.err for outcome in (shown, as_json, one))
        assert batch_ids[0] in shown.out and json.loads(as_json.out)["trouble"] == str(refusal.value)
        for batch_id in batch_ids:
            client.delete(batch_id)
        with chdir(up.folder), redis.Redis(unix_socket_path="store.sock") as store:
            store.config_set("maxmemory", "4mb")
        wait_until(lambda: run("status", "--target", up.target).code == 0)


def test_it_uses_a_redis_of_the_operators(tmp_path):
    with Stack(tmp_path, workers=0, live_workers=0) as other:
        batch_id = other.submit(generate(1))
        with Up(tmp_path / "data", "--redis-url", other.redis_url) as up:
            assert other.settle(batch_id).totals.final_bays == 1
            assert not up.children("valkey-server")
    assert not (tmp_path / "data").exists()


def test_a_redis_that_is_away_is_named_without_its_password(tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        code, message = Up(tmp_path / "data", "--redis-url", f"redis://:secret@{address}").refusal()
    assert code == 1
    assert f"The store at {address} cannot be used" in message
    assert "secret" not in message
