"""The jobs that answer what-if questions."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from google.protobuf.message import Message

from baywise.blocks import time_for
from baywise.store import NotFoundError, batches, bays, questions
from baywise.store.archive import StoredArchive
from baywise.store.records import text
from baywise.studies.compare import compare_plans, merge_comparisons
from baywise.studies.frontier import explore_part
from baywise.studies.timed_comparison import compare_timed
from baywise.usecases.archive import Reader
from baywise.usecases.suggest_slots import Home, suggest_slots
from baywise.usecases.zones import plan_batch
from baywise.v1.suggest_pb2 import SuggestSlotsRequest
from baywise.v1.whatif_pb2 import CompareBatchRequest, ExploreTradeoffRequest, TimedComparisonJob
from baywise.wire.batch import read_problems, read_shared_limits, split
from baywise.wire.faults import InvalidInputError
from baywise.wire.times import read_span
from baywise.yard import Problem
from baywise_worker.publishing import room_for
from baywise_worker.run import Run
from baywise_worker.visits import held_by_others
from baywise_worker.zones import surroundings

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
    asked = [request.container_id for request in (question.request, *question.further_requests)]
    archive = StoredArchive(store, question.batch_id, 0)
    visits = (Reader(archive).visit(name) for name in {question.request.visit_id, asked[0]} - {""})
    tellers = archive.tellers([*asked, *(name for visit in visits if visit for name in visit.container_ids)])
    if not tellers.keys() >= set(asked):  # containers are never forgotten, but batches are
        raise NotFoundError("batch", question.batch_id)
    found, clock = bays.read(
        store, question.batch_id, sorted({archive.read[bay_id].index for bay_id in tellers.values()})
    )
    limits = (limit for bay in found for limit in (bay.part.time_limit, bay.part.live.time_limit))
    run.expect(sum(read_span(limit).total_seconds() for limit in limits))
    homes = {bay.id: Home(bay.record, room_for(run, bay), surroundings(run, bay)) for bay in found}
    by_container = {name: homes[bay_id] for name, bay_id in tellers.items()}
    if len(tellers) == 1 or all(bay.group is None for bay in found):
        return suggest_slots(question, by_container, clock, run.stop)
    shared = read_shared_limits(batches.frame(store, question.batch_id))
    return suggest_slots(question, by_container, clock, run.stop, shared, held_by_others(run, found, shared))


_METHODS: dict[str, Callable[[Run, bytes], Message]] = {
    "CompareBatch": _compare,
    "CompareTimed": _compare_timed,
    "ExploreTradeoff": _explore,
    "SuggestSlots": _suggest,
}
