"""Parameters that many commands take."""

from typing import Annotated

import typer

BatchId = Annotated[str, typer.Argument(metavar="BATCH", help='The id of a batch, or "latest".', show_default=False)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON for programs.")]
Wait = Annotated[bool, typer.Option("--wait", help="Wait until the batch has settled.")]
