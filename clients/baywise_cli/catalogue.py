"""The table of commands. `baywise --help` prints it without importing any command, and so starts quickly.

To add a command, write a function in a module of `baywise_cli.commands` and give it a row in `COMMANDS`. The row's
summary repeats the first line of the function's docstring; a test holds the two together.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Literal, NamedTuple, TypeVar

Section = Literal["Plan", "Service", "Live", "What if", "Files"]
_Function = TypeVar("_Function", bound=Callable[..., None])


class Entry(NamedTuple):
    section: Section
    path: str  # module.function, within baywise_cli.commands
    summary: str
    function: Callable[..., None] | None = None  # only for a command that `command` added

    @property
    def name(self) -> str:
        return self.path.rpartition(".")[2].rstrip("_").replace("_", "-")

    def load(self) -> Callable[..., None]:
        module, _, function = self.path.rpartition(".")
        return self.function or getattr(import_module(f"baywise_cli.commands.{module}"), function)


COMMANDS = [
    Entry("Plan", "solve.solve", "Plan a batch here and now, with no server."),
    Entry("Plan", "submit.submit", "Send a batch to the gateway."),
    Entry("Plan", "result.watch", "Show plans as they come, and what changed and why."),
    Entry("Plan", "result.result", "Show the plans of a batch, or draw one of its bays."),
    Entry("Service", "up.up", "Run the whole service on this machine, until Ctrl-C."),
    Entry("Service", "status.status", "Show workers, queues and batches, or one batch's jobs."),
    Entry("Service", "dashboard.dashboard", "Serve the operators' page alone, for a gateway that runs elsewhere."),
    Entry("Service", "manage.cancel", "Stop the solves of a batch and keep its plans so far."),
    Entry("Service", "manage.retry", "Queue the failed bays of a batch again."),
    Entry("Service", "manage.delete", "Stop a batch and remove all that is stored of it."),
    Entry("Service", "servers.gateway", "Run a gateway alone, against a Redis of your own."),
    Entry("Service", "servers.worker", "Run one worker alone, against a Redis of your own."),
    Entry("Service", "status.health", "Exit with 0 if the gateway can take work: a probe."),
    Entry("Live", "event.event", "Report events from a file."),
    Entry("Live", "event.late", "Report that a truck will come later, or earlier."),
    Entry("Live", "event.arrived", "Report that a truck is here."),
    Entry("Live", "event.no_show", "Report that a truck will not come. Its containers stay."),
    Entry("Live", "block.expect", "Announce a ship's work at a block, so that slots leave the crane room for it."),
    Entry("Live", "block.zones", "Give a block's cranes other bays, take one away, or add one."),
    Entry("Live", "booking.book", "Book a truck during the day."),
    Entry("Live", "booking.rebook", "Ask for another slot. The truck keeps its own unless that can be given."),
    Entry("Live", "event.left", "Report that a truck has gone out of the gate with its containers."),
    Entry("Live", "event.hold", "Put a container under a hold. Its truck's slot is kept meanwhile."),
    Entry("Live", "event.release", "Release a container from its hold."),
    Entry("Live", "event.moved", "Report a move of the crane, on plan or not."),
    Entry("Live", "place.placed", "Report that a container from the ship or the gate has been stacked."),
    Entry("Live", "event.outage", "Report that a bay or a block has no crane for a while."),
    Entry("Live", "event.outage_ended", "Report that a crane is back, sooner than was said."),
    Entry("Live", "add_bay.add_bay", "Open a bay during the day."),
    Entry("Live", "history.history", "List the events so far, with their ids and what became of each."),
    Entry("Live", "history.undo", "Take back an event, as if it had never been reported."),
    Entry("Live", "event.tick", "Move a batch's clock on, or set a wrong one back."),
    Entry("Live", "tell.tell", "List the carriers to tell of changed slots, and why."),
    Entry("Live", "simulate.simulate", "Play days with travelling cranes and late trucks."),
    Entry("Live", "suggest.suggest", "List the slots that a truck could be promised, cheapest first."),
    Entry("Live", "crane.crane", "Show a crane's next steps, and the trucks that wait for it."),
    Entry("Live", "place.place", "List the places for a container that is coming in, best first."),
    Entry("What if", "check.check", "Replay a plan, and list its figures and every rule it breaks."),
    Entry("What if", "compare.compare", "Show what Baywise would save over today's practice and good rules of thumb."),
    Entry("What if", "generate.generate", "Draw a random batch, as the thesis draws its bays."),
    Entry("What if", "tradeoff.tradeoff", "Show the least shift for each number of relocations."),
    Entry("Files", "init.init", "Write a commented settings file and example files to start from."),
    Entry("Files", "export.export", "Write the trucks' appointments, whom to tell, and the crane's work."),
    Entry("Files", "import_.import_", "Check a terminal's files, and print the batch that they mean."),
    Entry("Files", "report.report", "Write the dashboard's views of a batch as one HTML file."),
]


def command(section: Section) -> Callable[[_Function], _Function]:
    """A decorator by which a program adds a command of its own before it calls `main`.

    The command is named after the function, and the help lists it under `section`.
    """

    def add(function: _Function) -> _Function:
        COMMANDS.append(Entry(section, function.__name__, (function.__doc__ or "").partition("\n")[0], function))
        return function

    return add
