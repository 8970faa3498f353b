"""Only a server that a sentinel names is dialled, and otherwise the error gives each sentinel's cause."""

import asyncio
import socket

import pytest
import redis

from baywise.settings import Settings, StartError
from baywise.store import Store, StoreAwayError, open_store
from baywise.store.connection import reply_to
from baywise_worker import stock
from tests.support.replicas import NAME, REDIS_SERVER, ReplicatedStack
from tests.support.stack import free_port, wait_until

pytestmark = pytest.mark.skipif(not REDIS_SERVER, reason="redis-server is not installed")


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sentinels")
    with ReplicatedStack(folder, sentinel=True, gateways=0, workers=0, live_workers=0) as running:
        yield running


@pytest.fixture(scope="module")
def places(stack):
    """A sentinel, a port that refuses, one that stays silent, and a server that is no sentinel."""
    with socket.socket() as dead, socket.create_server(("127.0.0.1", 0)) as mute:
        dead.bind(("127.0.0.1", 0))
        ports = {"good": stack.sentinel_port, "dead": dead.getsockname()[1], "mute": mute.getsockname()[1]}
        yield {name: f"127.0.0.1:{port}" for name, port in (ports | {"plain": stack.store.port}).items()}


@pytest.fixture(autouse=True)
def no_stray_dial(monkeypatch, places):
    """Any other look-up fails the test, and never leaves the process."""
    strays, resolve = [], socket.getaddrinfo

    def guarded(host, port, *arguments, **options):
        if f"{host}:{port}" not in places.values():
            strays.append((host, port))
            raise socket.gaierror("not one of the test's servers")
        return resolve(host, port, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    yield
    assert [host for host, _ in strays if host != "127.0.0.1"] == []  # earlier tests' stores may still be asking


@pytest.mark.parametrize("scheme", ["redis", "rediss"])
def test_no_way_of_connecting_dials_before_a_sentinel_has_named_the_primary(places, scheme):
    store = Store(f"{scheme}+sentinel://:secret@{places['dead']}/{NAME}")
    cause = f"{places['dead']} does not answer .*refused"

    async def ping_thrice():
        client = store.connect_async()
        for _ in range(3):
            with pytest.raises(StoreAwayError, match=cause):
                await reply_to(client.ping())
        with pytest.raises(redis.ConnectionError, match=cause):
            await client.connection_pool.make_connection().send_command("PING")

    for _ in range(3):  # the later ones get the first one's connection from the pool
        with pytest.raises(StoreAwayError, match=cause):
            store.check_format()
    with pytest.raises(redis.ConnectionError, match=cause):
        store.redis.connection_pool.make_connection().send_command("PING")
    asyncio.run(ping_thrice())
    assert not store.primary.is_local


def test_the_error_gives_each_sentinels_cause_every_time(places):
    store = open_store(Settings(redis_url=f"redis+sentinel://:secret@{','.join(places.values())}/other"))
    with pytest.raises(StoreAwayError, match="no sentinel names a working primary 'other'") as caught:
        store.now()
    causes = {"good": f"knows only '{NAME}'", "plain": 'answers "unknown command', "mute": "does not answer (Timeout"}
    for name, cause in causes.items():
        assert f"{places[name]} {cause}" in str(caught.value)
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize("first", ["dead", "plain", "mute"])
def test_a_failing_sentinel_does_not_hide_a_healthy_one(places, first):
    store = Store(f"redis+sentinel://{places[first]},{places['good']}/{NAME}")
    assert store.now() and store.address == f"{NAME} ({places['plain']})"


def test_a_primary_that_is_named_only_later_is_used_and_one_that_is_down_is_not(stack, places):
    store = Store(f"redis+sentinel://{places['good']}/late")
    with pytest.raises(StoreAwayError, match="knows only"):
        store.now()
    try:
        stack.asked.sentinel_monitor("late", "127.0.0.1", stack.store.port, 1)
        wait_until(store.redis.ping)
        stack.asked.sentinel_monitor("down", "127.0.0.1", port := free_port(), 2)
        stack.asked.sentinel_set("down", "down-after-milliseconds", 1)
        wait_until(lambda: stack.asked.sentinel_master("down")["is_sdown"])
        with pytest.raises(StoreAwayError, match=f"finds 127.0.0.1:{port} down"):
            Store(f"redis+sentinel://{places['good']}/down").now()
    finally:
        for name in stack.asked.sentinel_masters().keys() - {NAME}:
            stack.asked.sentinel_remove(name)


def test_one_refusal_of_the_password_does_not_end_a_start_while_another_sentinel_is_away(places):
    url = f"redis+sentinel://{places['good']},{places['dead']}/{NAME}?sentinel_username=a&sentinel_password=b"
    store = open_store(Settings(redis_url=url))
    with pytest.raises(StoreAwayError, match=r"wants another sentinel_password.*does not answer"):
        store.now()


def test_a_stock_workers_job_does_not_fall_back_on_the_default_address(monkeypatch):
    monkeypatch.delenv("BAYWISE_REDIS_URL", raising=False)
    monkeypatch.setattr(stock, "open_store", lambda settings: pytest.fail("It would dial the default address."))
    with pytest.raises(StartError, match="Set BAYWISE_REDIS_URL"):
        stock._open("plan", None)
