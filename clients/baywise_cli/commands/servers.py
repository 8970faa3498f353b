"""`baywise gateway` and `baywise worker`."""

from baywise.settings import GatewaySettings, WorkerSettings
from baywise_cli.settings import SettingsOptions, options_of


@options_of(GatewaySettings)
class GatewayOptions(SettingsOptions):
    """An option for each of the gateway's settings."""


@options_of(WorkerSettings)
class WorkerOptions(SettingsOptions):
    """An option for each of the worker's settings."""


def gateway(options: GatewayOptions) -> None:
    """Run a gateway alone, against a Redis of your own."""
    from baywise_gateway.server import serve

    serve(options.load(GatewaySettings))


def worker(options: WorkerOptions) -> None:
    """Run one worker alone, against a Redis of your own."""
    settings = options.load(WorkerSettings)
    from baywise_worker.worker import work

    work(settings)
