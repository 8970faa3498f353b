"""A batch's lists: its blocks, declined requests and re-plans."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from baywise.v1 import plan_pb2 as pb
from baywise_client.words import describe_changes
from baywise_dashboard.snapshot import BaySnapshot, Snapshot
from baywise_dashboard.views.load import Load, block_load
from baywise_dashboard.views.time_axis import TimeAxis


class BlockRow(NamedTuple):
    name: str
    size: int
    bays: list[BaySnapshot]  # those on this page
    load: Load | None  # None if the terminal's chart shows it already


class Declined(NamedTuple):
    bay_id: str
    decline: pb.Decline
    carrier: str
    bay_label: str
    why: str  # the decline's detail, in the terminal's words


class Story(NamedTuple):
    cause: str
    changes: list[str]


def by_block(bays: Sequence[BaySnapshot]) -> dict[str, list[BaySnapshot]]:
    blocks = defaultdict(list)
    for bay in bays:
        blocks[bay.block].append(bay)
    return blocks


def block_rows(day: TimeAxis, blocks: dict[str, list[BaySnapshot]], shown: Sequence[BaySnapshot]) -> Iterator[BlockRow]:
    for name, bays in by_block(shown).items():
        yield BlockRow(name, len(blocks[name]), bays, block_load(day, blocks[name]) if len(blocks) > 1 else None)


def declined_requests(snapshot: Snapshot) -> list[Declined]:
    found = [("", decline) for decline in snapshot.result.declined]
    found += [(bay.id, decline) for bay in snapshot.bays for decline in bay.plan.declined]
    carriers = {request.container_id: request.carrier for request in snapshot.batch.appointments} if found else {}
    labels, rows = snapshot.labels, []
    for bay_id, decline in found:
        label, why = (labels.bay(bay_id), labels.reword(decline.detail, bay_id)) if bay_id else ("", decline.detail)
        rows.append(Declined(bay_id, decline, carriers.get(decline.container_id, ""), label, why))
    return rows


def replanned_bays(snapshot: Snapshot) -> list[BaySnapshot]:
    """Newest first."""
    changed = [bay for bay in snapshot.bays if bay.plan.changes]
    return sorted(changed, key=lambda bay: -bay.job.queue_time.ToNanoseconds())


def stories(bay: BaySnapshot) -> list[Story]:
    """The causes of a bay's latest re-plan, each with its changes, in the words of `baywise watch`."""
    told: list[Story] = []
    for line in describe_changes(bay.plan, bay.calendar.time_zone, bay.labels):
        if line.startswith("  ") and told:
            told[-1].changes.append(line.strip())
        else:
            told.append(Story(line, []))
    return told
