"""What is stored of a new batch's day from the start. For most batches that is nothing, since the input says it all."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from baywise.live.facts import Fact, Group, Unit, group_key, unit_key, visit_key
from baywise.usecases.log_changes import LogChanges, dump_facts
from baywise.usecases.visit_slots import pin_first
from baywise.v1 import plan_pb2
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import read_request, zones_among
from baywise.wire.live_state import BayRecord, dump_state, load_state, visits_of
from baywise.yard.request import Request, group_request_name


@dataclass(frozen=True)
class Opening:
    """How a batch starts."""

    states: Mapping[str, bytes] = field(default_factory=dict)  # by bay
    log: LogChanges = field(default_factory=LogChanges)
    done: Mapping[str, Sequence[plan_pb2.Move]] = field(default_factory=dict)  # by bay, for the shared limits


def open_day(batch: Batch, parts: Sequence[Batch]) -> Opening:
    """For a batch that continues none. No bay's input has a whole visit or group, or the requests that name no bay."""
    by_id, groups = {part.bays[0].id: part for part in parts}, defaultdict[str, list[tuple[str, str]]](list)
    for bay in (part.bays[0] for part in parts):
        for box in (box for stack in bay.stacks for box in stack.containers if box.group):
            groups[box.group].append((box.id, bay.id))
    homes = {request.container_id: bay_id for bay_id, part in by_id.items() for request in part.appointments}
    named = {request.visit_id for request in batch.appointments} - {""}
    wanted = (r for r in batch.appointments if r.container_id not in homes or (r.visit_id or r.container_id) in named)
    requests = numbered(map(read_request, wanted))
    hosts = dict(_hosts([request for request in requests if request.is_hosted], parts, groups))
    visits = {name: visit for visit in visits_of(requests) for name in visit.container_ids}
    facts = {visit_key(visit.id): Fact(visit=visit) for visit in visits.values()}
    for name, visit in ((name, visit) for name, visit in visits.items() if name not in homes):
        facts[unit_key(name)] = Fact(unit=Unit(hosts.get(name, ""), visit_id=visit.id))
    for name, members in groups.items():
        asking = tuple(request.container_id for request in requests if request.group == name)
        facts[group_key(name)] = Fact(group=Group(tuple(member for member, _ in members), asking))
    homes |= hosts
    states = {
        bay_id: load_state(BayRecord(by_id[bay_id]))
        for bay_id in dict.fromkeys(
            homes[name] for name, visit in visits.items() if name in hosts or (name in homes and visit.is_joint)
        )
    }
    for bay_id, state in states.items():
        own = {name: visit for name, visit in visits.items() if homes.get(name) == bay_id}
        state.facts = replace(state.facts, visits=state.facts.visits | own)
    pin_first(states.values(), None)
    unmatched = {request.container_id: request for request in requests if request.container_id not in homes}
    log = LogChanges(facts=dump_facts(facts), tellers=hosts, unmatched=unmatched)
    return Opening({bay_id: dump_state(state) for bay_id, state in states.items()}, log)


def numbered(requests: Iterable[Request]) -> list[Request]:
    """The requests, with a name of its own for each that a visit makes for one group."""
    found, seen = [], Counter[str]()
    for request in requests:
        seen[request.container_id] += 1
        name = group_request_name(request.group, request.visit, seen[request.container_id])
        found.append(replace(request, container_id=name) if request.group else request)
    return found


def _hosts(
    requests: Sequence[Request], parts: Sequence[Batch], groups: Mapping[str, Sequence[tuple[str, str]]]
) -> Iterator[tuple[str, str]]:
    """The host of each request: a bay with one of its group, or the first bay of each crane of its block in turn."""
    zones = zones_among(parts) if requests else []
    for turn, request in enumerate(requests):
        firsts = [next(iter(zone.positions)) for zone in zones if request.block in ("", zone.block)]
        served = (bay_id for _, bay_id in groups.get(request.group, ()) if any(bay_id in z.positions for z in zones))
        yield request.container_id, next(served) if request.group else firsts[turn % len(firsts)]
