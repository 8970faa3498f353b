"""The gateway's process: it listens, runs the upkeep, and drains on a signal."""

import asyncio
import errno
import select
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import grpc
import structlog
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from prometheus_client import start_http_server

from baywise.alive import check_alive_file, touch_alive_file
from baywise.logs import configure_logging
from baywise.settings import GatewaySettings, StartError
from baywise.store import Store, open_store
from baywise.v1 import service_pb2, service_pb2_grpc
from baywise.wire.transport import QUEUE_HEALTH, SERVER_OPTIONS
from baywise_gateway.access import Tokens, check_exposure, server_credentials
from baywise_gateway.computer import start_parent
from baywise_gateway.computing import Computers
from baywise_gateway.interceptor import Interceptor
from baywise_gateway.metrics import Metrics
from baywise_gateway.reflection import serve_reflection
from baywise_gateway.released_api import ReleaseInterceptor
from baywise_gateway.servicer import Servicer
from baywise_gateway.upkeep import Upkeep

_SERVICE = service_pb2.DESCRIPTOR.services_by_name["PlanningService"].full_name
_LIVENESS = "liveness"
_THREADS = 32

log = structlog.get_logger()


def serve(settings: GatewaySettings) -> None:
    """Serve until SIGTERM or SIGINT. Raises StartError if the settings cannot work."""
    configure_logging(settings.log_level, settings.log_format)
    check_exposure(settings)
    check_alive_file(settings.alive_file)
    with start_parent(settings.redis_url.get_secret_value()) as parent:
        asyncio.run(_serve(settings, Tokens(settings), server_credentials(settings), open_store(settings), parent))


async def _serve(
    settings: GatewaySettings,
    tokens: Tokens,
    credentials: grpc.ServerCredentials | None,
    store: Store,
    parent: socket.socket,
) -> None:
    loop, stopping = asyncio.get_running_loop(), asyncio.Event()
    loop.set_default_executor(ThreadPoolExecutor(_THREADS))
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stopping.set)
    loop.add_reader(parent, stopping.set)  # readable only once that process has ended

    redis, metrics, upkeep = store.connect_async(), Metrics(store), Upkeep(store, settings)
    computers = Computers(parent)
    servicer, checks = Servicer(store, redis, upkeep, computers, settings), health.aio.HealthServicer()
    interceptor = Interceptor(tokens, metrics, servicer.keep_faults)
    metrics.streams.set_function(lambda: sum(list(servicer.watches.open.values())))
    server = grpc.aio.server(interceptors=[interceptor, ReleaseInterceptor(store)], options=SERVER_OPTIONS)
    service_pb2_grpc.add_PlanningServiceServicer_to_server(servicer, server)
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    serve_reflection(server, [_SERVICE, health.SERVICE_NAME])

    address = _listen(server, settings, credentials)
    _serve_metrics(metrics, settings)
    await checks.set(_LIVENESS, health_pb2.HealthCheckResponse.SERVING)
    for name in _health(upkeep):
        await checks.set(name, health_pb2.HealthCheckResponse.NOT_SERVING)
    alive = asyncio.create_task(_show_life(settings.alive_file))
    await server.start()
    log.info("gateway listening", address=address, tls=credentials is not None, store=store.address)

    with ThreadPoolExecutor(1) as own_thread:  # calls that hang on the store must not hold up the rounds
        rounds = asyncio.create_task(_make_rounds(upkeep, servicer, checks, own_thread))
        await stopping.wait()
        loop.remove_reader(parent)
        log.info("gateway draining")
        rounds.cancel()
        await checks.enter_graceful_shutdown()
        stopped = asyncio.create_task(server.stop(settings.drain_seconds))
        await interceptor.drain(settings.drain_seconds)
        await server.stop(0.2)  # what is left are watches of the health service, and readers that do not read
        await stopped
    alive.cancel()
    computers.close()
    await redis.aclose()
    if select.select([parent], [], [], 0)[0]:  # a running gateway cannot fork another, but its supervisor can
        log.error("gateway stopped, since the parent of its computers was killed")
        raise SystemExit(1)
    log.info("gateway stopped")


async def _make_rounds(upkeep: Upkeep, servicer: Servicer, checks: Any, thread: ThreadPoolExecutor) -> None:
    before: dict[str, bool] = {}
    statuses = health_pb2.HealthCheckResponse
    while True:
        await asyncio.get_running_loop().run_in_executor(thread, upkeep.make_round, list(servicer.watches.open))
        for name, serving in _health(upkeep).items():
            if serving != before.get(name, False):
                before[name] = serving
                await checks.set(name, statuses.SERVING if serving else statuses.NOT_SERVING)
        await asyncio.sleep(upkeep.interval)


def _health(upkeep: Upkeep) -> dict[str, bool]:
    """Whether each health service serves. A gateway without workers still does: it stores work, and answers reads."""
    ready = upkeep.trouble is None
    queues = {name: ready and queue in upkeep.served_queues for queue, name in QUEUE_HEALTH.items()}
    return queues | {"": ready, _SERVICE: ready}


async def _show_life(alive_file: Path | None) -> None:
    while alive_file is not None:
        touch_alive_file(alive_file)
        await asyncio.sleep(1)


def _listen(server: grpc.aio.Server, settings: GatewaySettings, credentials: grpc.ServerCredentials | None) -> str:
    host = settings.host.strip("[]")
    address = f"[{host}]:{settings.port}" if ":" in host else f"{host}:{settings.port}"
    try:  # gRPC does not say why it cannot bind
        family, *_, place = socket.getaddrinfo(host, settings.port, type=socket.SOCK_STREAM)[0]
        socket.create_server(place, family=family).close()
    except (OSError, UnicodeError) as error:
        raise StartError(
            f"The gateway cannot listen on {address}: {_why(error)}. Choose another --port or --host."
        ) from None
    with suppress(RuntimeError):
        if server.add_insecure_port(address) if credentials is None else server.add_secure_port(address, credentials):
            return address
    raise StartError(f"The gateway cannot listen on {address}. Choose another --port or --host.")


def _serve_metrics(metrics: Metrics, settings: GatewaySettings) -> None:
    if settings.metrics_port is None:
        return
    try:
        start_http_server(settings.metrics_port, settings.metrics_host, metrics.registry)
    except (OSError, UnicodeError) as error:
        address = f"{settings.metrics_host}:{settings.metrics_port}"
        raise StartError(
            f"Metrics cannot be served on {address}: {_why(error)}. Choose another --metrics-port."
        ) from None


def _why(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
        return "the port is in use"
    return str(getattr(error, "strerror", None) or error).partition(" (")[0].lower()
