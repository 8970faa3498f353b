"""The jobs that answer what-if questions."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from google.protobuf.message import Message

from baywise.blocks import time_for
from baywise.live.day import Day
from baywise.live.events import UntrueEventError
from baywise.store import NotFoundError, batches, bays, questions
from baywise.store.archive import StoredArchive
from baywise.store.records import text
from baywise.studies.compare import compare_plans, merge_comparisons
from baywise.studies.frontier import explore_part
from baywise.studies.timed_comparison import compare_timed
from baywise.usecases.archive import Reader
from baywise.usecases.bay_offers import Home
from baywise.usecases.booking_desk import BookingDesk
from baywise.usecases.suggest_slots import suggest_slots
from baywise.usecases.zones import plan_batch
from baywise.v1.suggest_pb2 import SuggestSlotsRequest
from baywise.v1.whatif_pb2 import CompareBatchRequest, ExploreTradeoffRequest, TimedComparisonJob
from baywise.v1.yard_pb2 import AppointmentRequest
from baywise.wire.batch import (
    name_of,
    read_calendar,
    read_crane,
    read_problems,
    read_request,
    read_shared_limits,
    split,
)
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.live_state import read_settings
from baywise.wire.times import read_optional_time, read_span
from baywise.yard import Problem
from baywise_worker.publishing import room_for
from baywise_worker.run import Run
from baywise_worker.visits import held_by_others
from baywise_worker.zones import surroundings, time_of

_PLAYING_SECONDS = 300.0  # far more than a step of a timed day takes, or one bay's untimed runs


def answer(run: Run) -> None:
    """Answer one part of a question. Bad input goes back to the gateway as a refusal, and is no crash."""
    fields = run.attempt.fields
    try:
        found = questions.write_answer(_METHODS[text(fields["method"])](run, fields["request"]))
    except InvalidInputError as refusal:
        found = questions.write_refusal(refusal)
    except NotFoundError as missing:
        found = questions.write_missing(missing)
    run.check()
    run.persist(lambda: run.attempt.finish(found))


def _compare(run: Run, data: bytes) -> Message:
    part = CompareBatchRequest.FromString(data)
    problems, threads = read_problems(part.batch), run.settings.threads

    def solve_all(solve: Callable[..., Any], some: Sequence[Problem]) -> Iterator[Any]:
        for problem in some:
            run.check()
            run.expect(problem.time_limit)
            yield solve(problem, stop=run.stop, threads=threads)
        run.expect(time_for(problems))

    run.expect(time_for(problems))
    plans, _ = plan_batch(part.batch, solve_all, stop=run.stop, threads=threads)
    by_bay, found = {plan.bay_id: plan for plan in plans}, []
    for batch in split(part.batch):  # bay by bay, so that the job can stop in between
        run.check()
        run.expect(_PLAYING_SECONDS)
        one = CompareBatchRequest(batch=batch, runs=part.runs, seed=part.seed, timed_runs=0, include_plans=True)
        found.append(compare_plans(one, [by_bay[bay.id] for bay in batch.bays if bay.id in by_bay]))
    return merge_comparisons(part, found)


def _compare_timed(run: Run, data: bytes) -> Message:
    def check() -> None:
        run.check()
        run.expect(_PLAYING_SECONDS)

    return compare_timed(TimedComparisonJob.FromString(data), check)


def _explore(run: Run, data: bytes) -> Message:
    part = ExploreTradeoffRequest.FromString(data)
    run.expect(sum(problem.time_limit for problem in read_problems(part.batch)))
    return explore_part(part, run.stop)


def _suggest(run: Run, data: bytes) -> Message:
    question, store = SuggestSlotsRequest.FromString(data), run.attempt.store
    asked = [question.request, *question.further_requests]
    archive, names = StoredArchive(store, question.batch_id, 0), list(map(name_of, asked))
    visits = (Reader(archive).visit(name) for name in {question.request.visit_id, names[0]} - {""})
    wanted = [*names, *(name for visit in visits if visit for name in visit.container_ids)]
    tellers = {**archive.tellers(wanted), **_hosts(archive, asked)}
    if not tellers.keys() >= set(names):  # containers are never forgotten, but batches are
        raise NotFoundError("batch", question.batch_id)
    indexes = {archive.read[bay_id].index for bay_id in tellers.values()}
    found, clock = bays.read(store, question.batch_id, sorted(indexes))
    limits = (limit for bay in found for limit in (bay.part.time_limit, bay.part.live.time_limit))
    run.expect(sum(read_span(limit).total_seconds() for limit in limits))
    homes = {}
    for bay in found:
        around = surroundings(run, bay, clock, by_plans=True)
        homes[bay.id] = Home(
            bay.record, room_for(run, bay), around, time_of(run, bay, clock, wanted) if around else None
        )
    by_container = {name: homes[bay_id] for name, bay_id in tellers.items()}
    if len(tellers) == 1 or all(bay.group is None for bay in found):
        return suggest_slots(question, by_container, clock, run.stop)
    shared = read_shared_limits(batches.frame(store, question.batch_id))
    return suggest_slots(question, by_container, clock, run.stop, shared, held_by_others(run, found, shared))


def _hosts(archive: StoredArchive, asked: Sequence[AppointmentRequest]) -> dict[str, str]:
    """The host of each request that names no container in the yard. Raises InvalidInputError if it can have none."""
    hosts: dict[str, str] = {}
    if all(request.container_id for request in asked):
        return hosts
    frame, reader = batches.frame(archive.store, archive.batch_id), Reader(archive)
    clock = read_optional_time(batches.head(archive.store, archive.batch_id).summary, "clock")
    day = Day(reader, read_calendar(frame.calendar), read_crane(frame.crane), read_settings(frame.live), clock, 0)
    for index, request in ((n, read_request(each)) for n, each in enumerate(asked) if not each.container_id):
        try:
            hosts[request.container_id] = BookingDesk(day, reader, frame).host_for_offer(request)
        except UntrueEventError as error:
            path = f"further_requests[{index - 1}]" if index else "request"
            raise InvalidInputError([Fault(f"{path}.{error.field}", error.cause)]) from None
    return hosts


_METHODS: dict[str, Callable[[Run, bytes], Message]] = {
    "CompareBatch": _compare,
    "CompareTimed": _compare_timed,
    "ExploreTradeoff": _explore,
    "SuggestSlots": _suggest,
}
