"""The `baywise` command.

`root` finds a command in the table of `catalogue`, imports only that one from `commands`, and runs it. `views` lays
results out for a terminal, and `stack` is the process supervisor behind `baywise up`. The other modules hold the
options and the output that several commands share. This is the top package: it may import all the others.
"""

from baywise_cli.catalogue import command
from baywise_cli.root import main

__all__ = ["command", "main"]
