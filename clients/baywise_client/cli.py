"""Released names of the command, which lives in `baywise_cli`. Nothing in the client library loads this module."""

from baywise_cli import command, main

__all__ = ["command", "main"]
