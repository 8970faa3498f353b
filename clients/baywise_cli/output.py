"""Results go to standard output, progress to standard error, and users' text stays plain in both."""

import json
import os
import re
import sys
from collections.abc import Iterable
from typing import Any

from google.protobuf.message import Message
from rich import box
from rich.console import Console, ConsoleDimensions, ConsoleOptions, RenderableType
from rich.segment import Segment
from rich.table import Column, Table
from rich.text import Text

from baywise.wire.faults import Fault
from baywise_cli.abridging import abridged
from baywise_client.words import UNPRINTABLE, plain

__all__ = ["LONG", "MOST_ROWS", "err", "note", "out", "plain", "print_json", "table", "warn"]

LONG = 15  # lines; more than these start with a summary
MOST_ROWS = 40  # unless --all

_PIPED_WIDTH = 200
_UNPRINTABLE_BUT_NEWLINE = re.compile(f"(?!\n){UNPRINTABLE.pattern}")


def _plain_lines(text: str) -> str:
    return _UNPRINTABLE_BUT_NEWLINE.sub(lambda found: plain(found[0]), text)


class _PlainConsole(Console):
    """Lets nothing that it prints be read as markup or steer the terminal."""

    def __init__(self, *, stderr: bool) -> None:
        super().__init__(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)
        self.width = None  # type: ignore[assignment]  # ask at each print, not once at import

    def render_str(self, text: str, **options: Any) -> Text:
        return super().render_str(_plain_lines(text), **options)

    def render(self, renderable: RenderableType, options: ConsoleOptions | None = None) -> Iterable[Segment]:
        for segment in super().render(renderable, options):
            yield segment if segment.control else segment._replace(text=_plain_lines(segment.text))

    @property  # type: ignore[misc]
    def size(self) -> ConsoleDimensions:
        size = super().size
        return size if self.is_terminal or "COLUMNS" in os.environ else size._replace(width=_PIPED_WIDTH)


out = _PlainConsole(stderr=False)
err = _PlainConsole(stderr=True)


def note(text: str) -> None:
    err.print(Text(plain(text), "dim"))


def warn(*warnings: str, whole: bool = False) -> None:
    """Many are abridged, unless the caller wants the `whole` list."""
    found = [Fault("", text) for text in warnings]
    for warning in found if whole else abridged(found):
        err.print(Text.assemble(("Warning: ", "yellow"), plain(warning.message)))


def table(*headers: str, title: str | None = None) -> Table:
    """A header that ends in ">" gets a column aligned to the right."""
    columns = [
        Column(header.removesuffix(">"), justify="right" if header.endswith(">") else "left", overflow="fold")
        for header in headers
    ]
    heading = None if title is None else Text(plain(title), "bold")
    return Table(*columns, title=heading, title_justify="left", box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)


def print_json(value: Message | dict[str, Any] | list[Any], *, one_line: bool = False) -> None:
    from baywise.wire.jsonio import to_dict

    data = to_dict(value) if isinstance(value, Message) else value
    text = json.dumps(data, indent=None if one_line else 2, ensure_ascii=not out.encoding.startswith("utf"))
    print(_UNPRINTABLE_BUT_NEWLINE.sub(lambda found: f"\\u{ord(found[0]):04x}", text), file=sys.stdout, flush=True)
