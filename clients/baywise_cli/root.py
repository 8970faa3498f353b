"""The entry point: finds the command, runs it, and turns whatever goes wrong into a message."""

import io
import os
import sys
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Annotated, Any, get_args

import typer
from typer.core import TyperGroup, TyperOption

from baywise.version import __version__
from baywise_cli.catalogue import COMMANDS, Section
from baywise_cli.groups import flatten_groups
from baywise_cli.help import Command

_STYLE: dict[str, Any] = {
    "add_completion": False,
    "rich_markup_mode": None,  # rich help alone takes longer to load than all the rest
    "pretty_exceptions_enable": False,
    "context_settings": {"help_option_names": ["-h", "--help"], "max_content_width": 110},
}
_VARIABLES = "Every option is also a variable: --some-name is BAYWISE_SOME_NAME."


class _Commands(TyperGroup):
    """Loads only the command that is run."""

    def list_commands(self, ctx: Any) -> list[str]:
        return [entry.name for entry in COMMANDS]

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        entry = next((entry for entry in COMMANDS if entry.name == cmd_name), None)
        if entry is None:
            close = get_close_matches(cmd_name, self.list_commands(ctx), n=1)
            ctx.fail(f"No such command {cmd_name!r}." + "".join(f" Did you mean {name!r}?" for name in close))
            return None
        app = typer.Typer(**_STYLE)
        app.command(entry.name, cls=Command, epilog=_VARIABLES)(flatten_groups(entry.load()))
        built = typer.main.get_command(app)
        for option in built.params:
            if isinstance(option, TyperOption) and option.envvar is None:
                option.envvar = variable_of(max(option.opts, key=len))
                option.show_envvar = False
        return built

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(len(entry.name) for entry in COMMANDS)
        for section in get_args(Section):
            if rows := [(entry.name.ljust(width), entry.summary) for entry in COMMANDS if entry.section == section]:
                with formatter.section(section):
                    formatter.write_dl(rows)


def variable_of(flag: str) -> str:
    return "BAYWISE_" + flag.lstrip("-").replace("-", "_").upper()


def _root(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False
) -> None:
    """Plan truck appointments and yard crane moves together.

    Start with `baywise solve FILE`, or with `baywise up` and then `baywise submit FILE --wait`.
    """
    if version:
        typer.echo(f"baywise {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        typer.echo(context.get_help())


def main(arguments: Sequence[str] | None = None) -> None:
    """Runs `baywise` with these arguments, by default the process's, and raises SystemExit with its exit code."""
    # gRPC's core would print lines of its own beside our message.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    app = typer.Typer(cls=_Commands, **_STYLE)
    app.callback(invoke_without_command=True, epilog=_VARIABLES)(_root)
    try:
        typer.main.get_command(app).main(arguments, prog_name="baywise")
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        if os.environ.get("BAYWISE_DEBUG"):
            raise
        from baywise_cli.errors import report

        sys.exit(report(error))
