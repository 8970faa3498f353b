"""`baywise dashboard`."""

from baywise_cli.output import out
from baywise_cli.settings import SettingsOptions, options_of
from baywise_dashboard.settings import DashboardSettings


@options_of(DashboardSettings)
class DashboardOptions(SettingsOptions):
    """An option for each of the dashboard's settings."""


def dashboard(options: DashboardOptions) -> None:
    """Serve the operators' page alone, for a gateway that runs elsewhere.

    It only reads, and holds no token: if the gateway demands one, the page asks each visitor for theirs.
    """
    settings = options.load(DashboardSettings)
    from baywise_dashboard.server import serve

    serve(settings, lambda url: out.print(f"The dashboard is at {url}", soft_wrap=True))
