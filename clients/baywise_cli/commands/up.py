"""`baywise up`."""

import os
from contextlib import nullcontext, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.text import Text

from baywise.logs import configure_logging
from baywise.pool import cores
from baywise.settings import GatewaySettings, StartError, WorkerSettings
from baywise_cli.errors import BAD_INPUT
from baywise_cli.output import err, note, out, plain, print_json, warn
from baywise_cli.settings import SettingsOptions, naming_options, options_of
from baywise_cli.stack import data_dir, ports, store
from baywise_cli.stack.local import LocalStack
from baywise_cli.stack.supervisor import ChildStartError
from baywise_client.channel import DEFAULT_TARGET
from baywise_dashboard.settings import UP_FIELDS, DashboardSettings


@options_of(GatewaySettings, WorkerSettings, but=("queue", "redis_url", "alive_file"))
class ServiceOptions(SettingsOptions):
    """An option for each of the service's settings."""


@options_of(DashboardSettings, but=DashboardSettings.model_fields.keys() - UP_FIELDS)
class DashboardOptions(SettingsOptions):
    """An option for each of the dashboard's settings."""


def up(
    folder: Annotated[Path, typer.Option("--data-dir", metavar="DIR", help="Where batches are kept.")] = Path(
        ".baywise"
    ),
    workers: Annotated[
        int | None, typer.Option(min=0, max=1024, metavar="N", help="Workers for batches.", show_default="one a core")
    ] = None,
    live_workers: Annotated[int, typer.Option(min=0, max=1024, metavar="N", help="Workers for re-plans.")] = 1,
    redis_url: Annotated[
        str | None, typer.Option(metavar="URL", help="A Redis of your own, in place of the embedded store.")
    ] = None,
    store_megabytes: Annotated[
        int | None, typer.Option(min=4, metavar="N", help="The embedded store refuses new work above this size.")
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="When ready, print the addresses as a line of JSON.")] = False,
    *,
    options: ServiceOptions,
    with_dashboard: Annotated[
        bool, typer.Option("--dashboard/--no-dashboard", help="Serve the operators' page.")
    ] = True,
    dashboard_options: DashboardOptions,
) -> None:
    """Run the whole service on this machine, until Ctrl-C.

    The store, the gateway, the workers and the dashboard are each started again if they end, and the gateway and
    the workers also if they freeze. With --port 0 a free port is chosen. Beside a gateway on another than the default
    port, the dashboard by default takes a free one.
    """
    if os.name != "posix":
        raise StartError("`baywise up` needs Linux or macOS. On Windows, use WSL or deploy/compose.yaml.")
    common: dict[str, Any] = {"redis_url": redis_url or store.URL}
    if err.is_terminal and not options.given("log_level"):
        common["log_level"] = "warning"
    any_port = options.given("port") == "0"
    gateway = options.load(GatewaySettings, **common, **({"port": 1} if any_port else {}))
    if gateway.wait_for_replicas and not redis_url:
        raise StartError("The embedded store has no replicas. With --wait-for-replicas, name a Redis with --redis-url.")
    if store_megabytes and redis_url:
        warn("--store-megabytes limits only the embedded store. Set maxmemory on your Redis.")
    worker = options.load(WorkerSettings, **common, queue="plan")
    configure_logging(gateway.log_level, gateway.log_format)
    with nullcontext() if redis_url else data_dir.lock(folder) as lock:
        port = ports.free_port(gateway.host, 0 if any_port else gateway.port, "--port")
        if gateway.metrics_port:
            ports.free_port(gateway.metrics_host, gateway.metrics_port, "--metrics-port")
        gateway = gateway.model_copy(update={"port": port, "store_dir": lock.path if lock else gateway.store_dir})
        dashboard = _dashboard(gateway, dashboard_options) if with_dashboard else None
        taken = [port, gateway.metrics_port, dashboard and dashboard.dashboard_port]
        if twice := [number for number in taken if number and taken.count(number) > 1]:
            raise StartError(
                f"Port {twice[0]} is given twice: --port, --metrics-port and --dashboard-port must differ."
            )
        workers = cores() if workers is None else workers
        store_dir = lock.path if lock else None
        stack = LocalStack(gateway, worker, dashboard, workers, live_workers, store_dir, store_megabytes)
        try:
            stack.run(lambda: _announce(stack, json), lambda: _say_stopping(json), lock)
        except ChildStartError:
            raise typer.Exit(BAD_INPUT) from None


def _dashboard(gateway: GatewaySettings, options: DashboardOptions) -> DashboardSettings | None:
    target = ports.address(gateway.host, gateway.port)
    with naming_options():
        settings = DashboardSettings.beside(gateway, target, **asdict(options))
    if settings is None:
        warn("There is no dashboard: it needs --client-cert and --client-key to reach this gateway.")
        return None
    # Stacks that start side by side must not race for the default port.
    chosen = options.given("dashboard_port") is not None
    wanted = settings.dashboard_port if chosen or gateway.port == GatewaySettings.model_fields["port"].default else 0
    try:
        port = ports.free_port(settings.dashboard_host, wanted, "--dashboard-port")
    except StartError:
        if chosen:
            raise
        port = ports.free_port(settings.dashboard_host, 0, "--dashboard-port")
    return settings.model_copy(update={"dashboard_port": port})


def _announce(stack: LocalStack, json: bool) -> None:
    gateway = stack.gateway
    target = ports.address(gateway.host, gateway.port)
    metrics_address = ports.address(gateway.metrics_host, gateway.metrics_port or 0)
    metrics = f"http://{metrics_address}/metrics" if gateway.metrics_port else ""
    page = stack.dashboard.url if stack.dashboard else ""
    if json:
        addresses = {"target": target, "dashboard": page, "metrics": metrics, "data_dir": str(stack.data_dir or "")}
        print_json(addresses, one_line=True)
        return
    tokens = gateway.write_tokens + gateway.read_tokens
    guards = {"TLS": gateway.tls_cert, "client certificates": gateway.tls_client_ca, "tokens": tokens}
    guarded = ", ".join(name for name, used in guards.items() if used)
    rows = {
        "Gateway": target + (f" ({guarded})" if guarded else ""),
        "Dashboard": page,
        "Metrics": metrics,
        "Workers": f"{stack.workers} for batches, {stack.live_workers} for re-plans",
        "Data": str(stack.data_dir or "in your Redis"),
    }
    out.print("Baywise is up. Ctrl-C stops it.", style="bold green")
    for name, value in rows.items():
        if value:
            out.print(Text.assemble((f"  {name:<11}", "dim"), plain(value)))
    elsewhere = "" if target == DEFAULT_TARGET else f" --target {target}"
    out.print(f"Send it a batch with `baywise submit FILE --wait{elsewhere}`.")


def _say_stopping(json: bool) -> None:
    with suppress(OSError):  # the terminal may have gone
        if err.is_terminal and not json:
            err.print()
            note("Stopping, once the work in hand is done. Ctrl-C again leaves it for the next start.")
