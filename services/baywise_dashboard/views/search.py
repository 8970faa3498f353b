"""What the search looks through. The browser does the matching, so that it works in a report too."""

import json
from collections.abc import Iterator

from baywise.v1 import plan_pb2
from baywise_client.words import count, plain
from baywise_dashboard.snapshot import BaySnapshot, Snapshot
from baywise_dashboard.views.lists import declined_requests
from baywise_dashboard.views.places import ROWS_A_PAGE
from baywise_dashboard.views.time_axis import TimeAxis

# A name, what is to be said of it, other words that find it, its place as the parts of a query, and another name that
# finds it: a bay's id, or a container's position.
_Entry = tuple[str, str, str, dict[str, str], str]


def search_index(snapshot: Snapshot) -> str:
    """JSON that is also safe inside a script element."""
    day = TimeAxis(snapshot.batch.calendar)
    entries = [entry for bay in snapshot.bays for entry in _bay_entries(bay, day)]
    for index, (bay_id, decline, carrier, *_) in enumerate(declined_requests(snapshot)):
        if not bay_id:
            place = {"view": "declined", "page": str(index // ROWS_A_PAGE + 1), "container": decline.container_id}
            entries.append((decline.container_id, f"Declined. {decline.detail}", carrier, place, ""))
    shown = [(plain(name), plain(about), plain(words), *rest) for name, about, words, *rest in entries]
    return json.dumps(shown, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")


def _bay_entries(bay: BaySnapshot, day: TimeAxis) -> Iterator[_Entry]:
    plan, positions = bay.plan, {}
    yield bay.label, f"Bay with {count(len(plan.appointments), 'pickup')}", "", {"bay": bay.id}, bay.id
    slots = {slot.container_id: slot for slot in plan.appointments}
    words = {wish.container_id: (wish.carrier, wish.reference, wish.visit_id) for wish in bay.part.appointments}
    words |= {name: (slot.carrier, slot.reference, slot.visit_id) for name, slot in slots.items()}
    fates = {decline.container_id: "declined" for decline in plan.declined}
    fates |= {name: f"pickup {day.span(slot.start, slot.end)}" for name, slot in slots.items()}
    found = {
        move.container_id: f"Left bay {bay.label} at {day.clock(move.start)}"
        for move in plan.done
        if move.kind == plan_pb2.MOVE_KIND_PICKUP
    }
    for number, stack in enumerate(bay.status.bay.stacks, 1):
        for tier, name in enumerate((container.id for container in stack.containers), 1):
            where = f"Bay {bay.id}, stack {number}, tier {tier}"
            if bay.labels.covers(bay.id):
                where = positions[name] = bay.labels.position(bay.id, number, tier)
            found[name] = f"{where} · {fates.get(name, 'no pickup planned')}"
    for name, about in (dict.fromkeys(fates, f"Bay {bay.label}") | found).items():
        place = {"bay": bay.id, "container": name}
        yield name, about, " · ".join(filter(None, words.get(name, ()))), place, positions.get(name, "")
