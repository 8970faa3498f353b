"""A timed comparison as a table."""

from rich.text import Text

from baywise.studies import findings
from baywise.v1.whatif_pb2 import TimedComparison
from baywise_cli.output import out, table
from baywise_client.words import count


def show_timed(timed: TimedComparison, bays: int, days: str) -> None:
    """`bays` is the number that the batch has, and `days` says what was played."""
    sides = timed.practice, timed.rules, timed.baywise
    out.print(Text(f"With {count(timed.cranes, 'travelling crane')} and unpunctual trucks, {days}", "bold"))
    rows = table("", "Today>", "Rules of thumb>", "Baywise>", "Against today>", "Against rules>")
    for figure in (findings.RELOCATIONS, findings.CRANE_TIME, findings.TRAVEL, findings.MEAN_WAIT, findings.LONG_WAIT):
        rows.add_row(figure.label, *map(figure.text, sides), *(figure.change(timed.baywise, s) for s in sides[:2]))
    for figure in (findings.SHIFT, findings.DECLINED, findings.UNSERVED):
        if figure is findings.SHIFT or any(map(figure.of, sides)):
            rows.add_row(figure.label, *map(figure.text, sides))
    out.print(rows)
    for loss in timed.losses:
        out.print(Text(loss, "yellow"))
    for sentence in (findings.price(timed), *findings.conditions(timed, bays)):
        out.print(sentence)
