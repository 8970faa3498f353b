"""What is stored of a new batch's day from the start. For most batches that is nothing, since the input says it all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from baywise.live.facts import Fact, Unit, unit_key, visit_key
from baywise.usecases.log_changes import LogChanges, dump_facts
from baywise.usecases.visit_slots import pin_first
from baywise.v1 import plan_pb2
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import read_request
from baywise.wire.live_state import BayRecord, dump_state, load_state, visits_of


@dataclass(frozen=True)
class Opening:
    """How a batch starts."""

    states: Mapping[str, bytes] = field(default_factory=dict)  # by bay
    log: LogChanges = field(default_factory=LogChanges)
    done: Mapping[str, Sequence[plan_pb2.Move]] = field(default_factory=dict)  # by bay, for the shared limits


def open_day(batch: Batch, parts: Sequence[Batch]) -> Opening:
    """For a batch that continues none. One bay's input lacks the rest of a visit, and requests in no bay."""
    homes = {request.container_id: part for part in parts for request in part.appointments}
    named = {request.visit_id for request in batch.appointments} - {""}
    requests = (r for r in batch.appointments if r.container_id not in homes or (r.visit_id or r.container_id) in named)
    visits = visits_of(map(read_request, requests))
    facts = {visit_key(visit.id): Fact(visit=visit) for visit in visits}
    by_container = {name: visit for visit in visits for name in visit.container_ids}
    unmatched = {
        b.request.container_id: b.request for v in visits for b in v.bookings if b.request.container_id not in homes
    }
    facts |= {unit_key(name): Fact(unit=Unit(visit_id=request.visit)) for name, request in unmatched.items()}
    joint = (homes[name] for name, visit in by_container.items() if name in homes and visit.is_joint)
    states = {bay_id: load_state(BayRecord(part)) for bay_id, part in {part.bays[0].id: part for part in joint}.items()}
    for state in states.values():
        whole = {name: by_container.get(name, visit) for name, visit in state.facts.visits.items()}
        state.facts = replace(state.facts, visits=whole)
    pin_first(states.values(), None)
    log = LogChanges(facts=dump_facts(facts), unmatched=unmatched)
    return Opening({bay_id: dump_state(state) for bay_id, state in states.items()}, log)
