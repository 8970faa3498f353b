"""Work for a gateway's computers. Run as a program, it starts their parent, and sends its socket over the given one."""

import os
import socket
import sys
from contextlib import suppress
from pathlib import Path

from baywise_gateway.computer import start_parent
from baywise_gateway.errors import invalid

ROOT = Path(__file__).parents[2]


def spin(note):
    note.write_text(str(os.getpid()))
    while True:
        pass


def spin_whatever_comes(note):
    while True:
        with suppress(BaseException):
            spin(note)


def refuse():
    raise invalid("field", "is bad")


if __name__ == "__main__":
    parent = start_parent("unix:///nonexistent")
    socket.send_fds(socket.socket(fileno=int(sys.argv[1])), [b"+"], [parent.fileno()])
