"""What a user is told when a command fails."""

from rich.text import Text

from baywise.wire.faults import InvalidInputError
from baywise.wire.limits import MAX_FAULTS
from baywise_cli.abridging import abridged
from baywise_cli.output import err
from baywise_client.errors import GatewayError
from baywise_client.words import count, plain

FAILED, BAD_INPUT = 1, 2


class CommandError(Exception):
    """Ends a command with a sentence for its user."""


def report(error: Exception) -> int:
    """Prints the error and returns the exit code."""
    if isinstance(error, InvalidInputError):
        if len(error.faults) == 1:
            _say(str(error.faults[0]))
        else:
            faults = error.faults[:MAX_FAULTS]  # one more only says that the list is cut
            _say(f"The input has {'more than ' * (len(error.faults) > MAX_FAULTS)}{count(len(faults), 'fault')}:")
            for fault in abridged(faults):
                place = f"{plain(fault.path)}: " if fault.path else ""
                err.print(Text.assemble("  ", (place, "bold"), plain(fault.message)))
        return BAD_INPUT
    if isinstance(error, GatewayError) and error.reason == "TOKEN_MISSING":
        _say(f"{error} Set BAYWISE_TOKEN, or give --token.")
    elif isinstance(error, CommandError | GatewayError):
        _say(str(error))
    elif isinstance(error, OSError):
        _say(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error))
    elif isinstance(error, UnicodeEncodeError) and "surrogates" in error.reason:
        _say(f'"{error.object}" has bytes that are not UTF-8 text.')
        return BAD_INPUT
    elif _is_start_error(error):
        _say(str(error))
        return BAD_INPUT
    else:
        _say(f"Baywise has a bug: {type(error).__name__}: {error}. BAYWISE_DEBUG=1 shows where; please report it.")
    return FAILED


def _is_start_error(error: Exception) -> bool:
    from baywise.settings import StartError  # slow to load, and only the servers' commands raise it

    return isinstance(error, StartError)


def _say(message: str) -> None:
    err.print(Text.assemble(("Error: ", "bold red"), plain(message)))
