"""`baywise import`."""

from baywise.wire.validation.batch import validate_batch
from baywise_cli.options import Json
from baywise_cli.output import note, print_json, warn
from baywise_cli.source import BatchSource
from baywise_client.words import count


def import_(source: BatchSource, json: Json = True) -> None:
    """Check a terminal's files, and print the batch that they mean.

    Give --yard, --appointments and --terminal. The batch is always JSON; warnings go to standard error.
    """
    batch, said = source.read()
    warn(*(warning for warning in validate_batch(batch) if warning not in said))
    print_json(batch)
    containers = sum(len(stack.containers) for bay in batch.bays for stack in bay.stacks)
    counts = count(len(batch.bays), "bay"), count(containers, "container"), count(len(batch.appointments), "request")
    note("Read {} with {}, and {}.".format(*counts))
