"""The options that say what a vehicle takes and brings, and when."""

from dataclasses import dataclass
from typing import Annotated

import typer

from baywise.files.text import refusal
from baywise.v1.yard_pb2 import AppointmentRequest, Container
from baywise.wire.batch import name_of
from baywise.wire.times import write_time
from baywise_cli.commands._reporting import EventReporter

MaybeContainer = Annotated[
    str | None, typer.Argument(metavar="[CONTAINER]", help="The id of a container that it takes.", show_default=False)
]


@dataclass(frozen=True)
class Load:
    """Beside the container that a command's argument names."""

    further: Annotated[
        list[str] | None,
        typer.Option("--with", metavar="CONTAINER", help="Another container that it takes. May be repeated."),
    ] = None
    group: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="It takes any container of this group. May be repeated.")
    ] = None
    brings: Annotated[
        list[str] | None, typer.Option(metavar="CONTAINER", help="A container that it brings. May be repeated.")
    ] = None
    block: Annotated[
        str, typer.Option(metavar="ID", help="Where it brings that.", show_default="the only block with a crane")
    ] = ""
    visit: Annotated[
        str,
        typer.Option(
            metavar="ID",
            help="The id of its visit. That of an open visit adds to it. A group needs one.",
            show_default="the first container's",
        ),
    ] = ""

    def requests(
        self, reporter: EventReporter, container: str | None, shared: AppointmentRequest
    ) -> list[AppointmentRequest]:
        """The vehicle's requests, each with the fields of `shared`."""
        taken = dict.fromkeys(map(reporter.container, filter(None, [container, *(self.further or ())])))
        requests = [AppointmentRequest(container_id=name) for name in taken]
        block = self.block and reporter.block(self.block)
        requests += (
            AppointmentRequest(drop_off=Container(id=reporter.container(n)), block=block) for n in self.brings or ()
        )
        if not (requests or self.visit) or not (requests or self.group):
            raise refusal("", "Give a CONTAINER, --brings, or --group with --visit.")
        requests += (AppointmentRequest(group=name) for name in self.group or ())
        visit_id = self.visit or (name_of(requests[0]) if len(requests) > 1 else "")
        for request in requests:
            request.MergeFrom(shared)
            request.visit_id = visit_id
        return requests

    def as_options(self) -> list[str]:
        """The words that give it again."""
        given = {"--with": self.further, "--group": self.group, "--brings": self.brings}
        given |= {"--block": [self.block], "--visit": [self.visit]}
        return [word for option, values in given.items() for value in values or () if value for word in (option, value)]


def read_times(
    reporter: EventReporter, preferred: str | None, earliest: str | None, latest: str | None
) -> AppointmentRequest:
    """A request with the times that were typed, and no container yet."""
    typed = {"--preferred": preferred, "--earliest": earliest, "--latest": latest}
    wish, first, last = (
        None if text is None else write_time(reporter.parse_time(text, option)) for option, text in typed.items()
    )
    return AppointmentRequest(preferred=wish, earliest_pickup=first, latest_pickup=last)
