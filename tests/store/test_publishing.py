"""What the store refuses to publish, with each race laid out step by step."""

from dataclasses import replace

import pytest

from baywise.solver import first_plan
from baywise.store import LimitError, Store, attempts, batches, bays, events, ledger, submission, tickets
from baywise.store.attempts import Outcome
from baywise.usecases.report_events import EventCall
from baywise.v1.live_pb2 import ReportEventsRequest
from baywise.v1.plan_pb2 import BATCH_STATE_SETTLED, MOVE_KIND_PICKUP, BatchResult, Move
from baywise.v1.yard_pb2 import Batch
from baywise.yard import Share
from baywise_client.events import cancelled, move_done, tick
from baywise_worker.publishing import Solve
from baywise_worker.stepping import in_safe_order
from tests.support.problems import START, at
from tests.support.stack import Stack


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("store"), workers=0, live_workers=0, gateways=0) as stack:
        yield stack


@pytest.fixture
def store(server):
    server.redis.flushall()
    return Store(server.redis_url)


@pytest.fixture
def batch_id(store):
    """Two bays that both want the gate's only pickup of the third window."""
    batch = Batch(calendar={"start": START, "windows": 4}, gate={"max_pickups_per_window": 1})
    for name in "xy":
        batch.bays.add(id=name.upper(), max_tiers=1, stacks=[{"containers": [{"id": name}]}])
        batch.appointments.add(container_id=name, preferred=at(2))
    return submission.submit(store, batch, BatchResult(), request_id="", max_queued_jobs=9)[0]


def take(store, queue="plan"):
    ticket = tickets.waiting(store.redis, queue)[0]
    store.redis.lpop(f"rq:queue:{queue}")
    return attempts.claim(store, *ticket, queue=queue, worker="test", lease_seconds=60)


def publication(attempt, share=None):
    solve = Solve.of(None, attempt.bay, attempt.clock, share)  # only a bay with a crane needs the run
    return solve.publication(first_plan(solve.task.problem), final=False, ends_job=False)


def report(store, batch_id, event):
    return events.report(store, batch_id, EventCall(ReportEventsRequest(events=[event])))


@pytest.fixture
def both(store, batch_id):
    take(store).finish()  # with no shares allotted
    return take(store), take(store)


def test_the_second_of_two_plans_that_want_the_same_capacity_is_refused(store, batch_id, both):
    x, y = both
    assert x.publish([publication(x), publication(y)]) is Outcome.OVERDRAWN
    assert x.publish([publication(x)]) is Outcome.PUBLISHED
    assert y.publish([publication(y)]) is Outcome.OVERDRAWN
    assert [plan.bay_id for plan in batches.result(store, batch_id, with_plans=True).plans] == ["X"]
    room = ledger.room_for(store, batch_id, 1, windows=4)
    assert room == Share(pickups=(1, 1, 0, 1))
    assert y.publish([publication(y, room)]) is Outcome.PUBLISHED


def test_a_step_is_refused_in_an_order_that_passes_a_limit_on_the_way(store, batch_id, both):
    x, y = both
    x.publish([publication(x)])
    (stored,), _ = bays.read(store, batch_id, [0])
    solve = Solve.of(None, stored, None, Share(pickups=(1, 1, 0, 1)))
    giving = solve.publication(first_plan(solve.task.problem), final=False, ends_job=False)
    step = in_safe_order([publication(y), giving], ledger.room_together(store, batch_id, [0, 1]), draft_within=None)
    assert [part.bay.id for part in step] == ["X", "Y"]
    assert [x.publish(step[::-1]), x.publish(step)] == [Outcome.CHANGED, Outcome.PUBLISHED]


def test_an_outdated_plan_keeps_its_capacity_until_the_next_is_published(store, batch_id, both):
    x, _ = both
    x.publish([replace(publication(x), ends_job=True)])
    store.redis.hset(f"baywise:job:{x.job_id}", "state", "settled")
    report(store, batch_id, cancelled("x", time=at(-1)))
    assert ledger.room_for(store, batch_id, 1, windows=4) == Share(pickups=(1, 1, 0, 1))
    again = take(store, "live")
    assert again.publish([replace(publication(again), ends_job=True)]) is Outcome.PUBLISHED
    assert ledger.room_for(store, batch_id, 1, windows=4) == Share(pickups=(1, 1, 1, 1))


def test_shares_are_held_for_their_bays(store, batch_id):
    take(store).allot({1: Share((0, 0, 1, 0), (0, 0, 1, 0))}, "{}")
    x, y = take(store), take(store)
    assert x.publish([publication(x)]) is Outcome.OVERDRAWN
    assert y.publish([publication(y)]) is Outcome.PUBLISHED


def test_moves_made_before_a_bay_has_a_plan_are_booked_even_past_the_limit(store, batch_id):
    for name in "xy":
        report(store, batch_id, move_done(Move(container_id=name, kind=MOVE_KIND_PICKUP), time=at(0)))
    take(store).finish()
    for attempt in (take(store), take(store)):
        assert attempt.publish([publication(attempt)]) is Outcome.PUBLISHED
    assert batches.result(store, batch_id, with_plans=True).shared.gate.pickups == [2, 0, 0, 0]


def test_when_the_joint_steps_fail_the_bays_go_on_and_their_drafts_stand(store, batch_id):
    take(store).fail("no shares", max_attempts=1)
    for index in range(2):
        attempt = take(store)
        draft = publication(attempt, ledger.room_for(store, batch_id, index, windows=4))
        attempt.publish([replace(draft, ends_job=True)])
    assert not batches.head(store, batch_id).settled
    take(store).fail("no settlement", max_attempts=1)
    result = batches.result(store, batch_id, with_plans=True)
    assert (result.state, [(plan.version, plan.final) for plan in result.plans]) == (
        BATCH_STATE_SETTLED,
        [(2, True)] * 2,
    )


def test_a_plan_sent_twice_is_published_once(store, batch_id, both):
    x, _ = both
    assert [x.publish([publication(x)]) for _ in range(2)] == [Outcome.PUBLISHED, Outcome.CHANGED]
    assert bays.read(store, batch_id, [0])[0][0].plan.version == 1


def test_an_event_voids_only_the_attempt_of_its_own_bay(store, batch_id, both):
    x, y = both
    report(store, batch_id, cancelled("x", time=at(-1)))
    assert (x.is_current(), x.publish([publication(x)])) == (False, Outcome.VOID)
    assert (y.is_current(), y.publish([publication(y)])) == (True, Outcome.PUBLISHED)
    assert take(store, "live").job_id == x.job_id


def test_a_plan_made_before_the_clock_moved_on_is_refused(store, batch_id, both):
    x, _ = both
    report(store, batch_id, tick(time=at(1)))
    assert x.publish([publication(x)]) is Outcome.CHANGED


def test_a_dead_gateways_hold_keeps_writers_off_until_it_runs_out(store, batch_id, both):
    x, _ = both
    store.run("hold", batch=batch_id, holder="dead", milliseconds=60_000)
    assert x.publish([publication(x)]) is Outcome.HELD
    store.redis.pexpire(f"baywise:batch:{batch_id}:hold", 50)
    assert report(store, batch_id, tick(time=at(-1)))[0].accepted == 1
    assert x.publish([publication(x)]) is Outcome.PUBLISHED


def test_a_batch_takes_only_so_many_events_though_repeats_still_pass(store, batch_id, monkeypatch):
    monkeypatch.setattr(events, "MAX_EVENTS_A_BATCH", 1)
    first = tick(time=at(-1))
    assert [report(store, batch_id, first)[0].repeated for _ in range(2)] == [0, 1]
    with pytest.raises(LimitError, match="1 events at most"):
        report(store, batch_id, tick(time=at(-1)))
