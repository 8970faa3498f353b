"""A truck that takes several containers, through a real gateway and workers."""

import pytest

from baywise import import_batch
from baywise.v1 import plan_pb2
from baywise.wire.faults import InvalidInputError
from baywise_client import Client, events
from tests.support import desk as the
from tests.support.command import run
from tests.support.desk import batch_of, bay_message, hours, wish
from tests.support.problems import at

BUSY_BAYS = [("ab|cd|", "A", "K"), ("xy|zw|", "X", "K"), ("mn|o|", "M", "L")]


@pytest.fixture(scope="module")
def client(stack):
    with Client(stack.target) as client:
        yield client


def twin_batch(kind="plain"):
    """Truck V takes a and c, from two blocks. Alone, each would get the hour that it prefers."""
    bays = [bay_message("a|b|", block="X"), bay_message("c|d|", name="C", block="Y")]
    wishes = [wish("a", 1, visit_id="V", carrier="Orla"), wish("c", 2, 2, visit_id="V", carrier="Orla"), wish("b", 4)]
    batch = batch_of(bays, wishes)
    if kind == "cranes":
        batch.blocks.add(id="X", cranes=[{"id": "K"}])
        batch.blocks.add(id="Y", cranes=[{"id": "L"}])
    if kind == "gate":
        batch.gate.max_pickups_per_window = 1
    return batch


def slots(client, batch_id, answer=None):
    result = client.wait(batch_id, resume_token=answer.resume_token if answer else "")
    assert not result.totals.failed_bays
    return {slot.container_id: hours(slot.start) for plan in result.plans for slot in plan.appointments}


@pytest.mark.parametrize("kind", ["plain", "cranes", "gate"])
def test_a_visit_has_one_slot_and_is_told_once(client, kind):
    batch_id = client.submit(twin_batch(kind)).batch_id
    assert slots(client, batch_id) == {"a": 2, "c": 2, "b": 4}

    answer = client.report(batch_id, [events.truck_eta(eta=at(3.2), visit_id="V", time=at(0.5))])
    updates = [visit for update in client.watch(batch_id, resume_token=answer.resume_token) for visit in update.visits]
    assert [(each.visit_id, sorted(each.container_ids), hours(each.change.new_start)) for each in updates] == [
        ("V", ["a", "c"], 3)
    ]
    assert slots(client, batch_id) == {"a": 3, "c": 3, "b": 4}
    visit, single = client.visits(batch_id, visit_ids=["c", "b", "nobody"])
    assert (visit.visit_id, hours(visit.start), hours(visit.eta), len(visit.history)) == ("V", 3, 3.2, 1)
    assert ([each.bay_id for each in visit.requests], single.visit_id) == (["B", "C"], "b")
    assert [each.visit_id for each in client.visits(batch_id, page_size=1)] == ["V", "b"]

    client.report(batch_id, [the.arrived(3.2, "c"), the.left(3.4, "a")])
    assert sorted(move.container_id for plan in client.wait(batch_id).plans for move in plan.done) == ["a", "c"]
    assert [each.visit_id for each in client.visits(batch_id)] == ["b"]


def test_an_outage_in_one_bay_moves_the_whole_visit_and_a_hold_only_its_container(client):
    batch_id = client.wait(client.submit(twin_batch()).batch_id).batch_id
    assert slots(client, batch_id, client.report(batch_id, [the.outage(0.1, 2, 3)])) == {"a": 3, "c": 3, "b": 4}
    assert slots(client, batch_id, client.report(batch_id, [the.held(0.2, "c")])) == {"a": 3, "b": 4}
    (visit,) = client.visits(batch_id, visit_ids=["V"])
    assert [each.declined.reason for each in visit.requests] == [0, plan_pb2.DECLINE_REASON_HELD]
    answer = client.report(batch_id, [events.cancelled(visit_id="V", time=at(0.3))])
    assert slots(client, batch_id, answer) == {"b": 4}


@pytest.mark.parametrize("bay_id", "BC")
@pytest.mark.parametrize("is_retracted", [False, True])
def test_a_visit_gets_its_slot_back_after_an_outage_in_either_bay(client, bay_id, is_retracted):
    batch_id = client.wait(client.submit(twin_batch()).batch_id).batch_id
    out = the.outage(0.5, 0.5, 3, bay_id=bay_id)
    assert slots(client, batch_id, client.report(batch_id, [out]))["a"] == 3
    end = the.retracted(out) if is_retracted else the.outage_ended(0.7, bay_id=bay_id)
    assert slots(client, batch_id, client.report(batch_id, [end])) == {"a": 2, "c": 2, "b": 4}
    (visit,) = client.visits(batch_id, visit_ids=["V"])
    reasons = [plan_pb2.SlotChangeReason.Name(each.change.reason)[19:] for each in visit.history]
    assert reasons == ["OUTAGE", "RESTORED"]


@pytest.mark.parametrize("held", ["a", "c", "ac"])
def test_the_gate_counts_a_visit_with_held_containers_once(client, held):
    batch = twin_batch("gate")
    batch.gate.max_pickups_per_window = 2
    batch_id = client.wait(client.submit(batch).batch_id).batch_id
    slots(client, batch_id, client.report(batch_id, [the.held(0.1, name) for name in held]))
    answer = client.report(batch_id, [the.booked(0.2, wish("d", 2, 2, 3))])
    assert slots(client, batch_id, answer) == {"b": 4} | {name: 2 for name in "acd" if name not in held}


def test_the_gate_counts_a_half_served_truck_once_and_its_second_call_again(client):
    batch_id = client.wait(client.submit(batch := twin_batch("gate")).batch_id).batch_id
    client.report(batch_id, [the.arrived(2.1, "a"), the.picked(2.2, "a")])
    batch_id = client.submit(type(batch)(calendar=batch.calendar), continues=batch_id).batch_id
    assert slots(client, batch_id)["c"] == 2
    slots(client, batch_id, client.report(batch_id, [the.held(2.3, "c"), the.left(2.4, "a")]))
    assert slots(client, batch_id, client.report(batch_id, [the.held(3, "c", False)]))["c"] == 3
    assert "d" not in slots(client, batch_id, client.report(batch_id, [the.booked(3, wish("d", 3, 3, 4))]))


def test_offers_for_a_visit_keep_the_shared_limits(client):
    def offered(batch, *wishes):
        batch_id = client.wait(client.submit(batch).batch_id).batch_id
        return sorted(
            hours(slot.start) for slot in client.suggest(batch_id, wishes[0], further_requests=wishes[1:]).slots
        )

    assert offered(twin_batch("gate"), wish("d", 2, visit_id="V")) == [2]
    both = wish("a", 2, visit_id="W"), wish("c", 2, visit_id="W")
    batch = batch_of([bay_message("a|b|", block="X"), bay_message("c||", name="C", block="X")], [wish("b", 2, 2, 3)])
    batch.gate.max_pickups_per_window = 1
    assert offered(batch, *both) == [0, 1, 3, 4, 5]
    batch.gate.max_pickups_per_window = batch.blocks.add(id="X", max_pickups_per_window=2).max_pickups_per_window
    assert offered(batch, *both) == [0, 1, 3, 4, 5]


def test_both_cranes_serve_a_truck_that_arrives_once(client):
    batch_id = client.wait(client.submit(twin_batch("cranes")).batch_id).batch_id
    client.report(batch_id, [events.truck_arrived(visit_id="V", time=at(2))])
    steps = [client.dispatch(batch_id, crane).steps[0].move for crane in "KL"]
    assert [(move.container_id, move.visit_id) for move in steps] == [("a", "V"), ("c", "V")]


def test_an_offer_suits_all_containers_and_is_kept(client):
    batch = twin_batch()
    del batch.appointments[:2]
    batch.bays[1].closed.add(start=at(0), end=at(3))
    batch_id = client.wait(client.submit(batch).batch_id).batch_id
    offers = client.suggest(batch_id, wish("a", 1, visit_id="W"), further_requests=[wish("d", 1, visit_id="W")]).slots
    assert sorted(hours(slot.start) for slot in offers) == [3, 4, 5]
    booked = [the.booked(0.1, request) for request in (offers[-1].booking, *offers[-1].further_bookings)]
    given = slots(client, batch_id, client.report(batch_id, booked))
    assert given["a"] == given["d"] == hours(offers[-1].start)


def test_a_visit_of_too_many_requests_is_refused(client):
    batch = batch_of("abc|def|ghi", [wish(name, 1, visit_id="V") for name in "abcdefghi"])
    with pytest.raises(InvalidInputError, match="more than 8 requests"):
        client.submit(batch)


@pytest.mark.parametrize("between_bays", [True, False])
def test_dispatch_names_a_way_out_of_a_full_bay(client, between_bays):
    batch = batch_of([bay_message("abc|def", block="X"), bay_message("|", name="C", block="X")], {"b": 0})
    batch.blocks.add(id="X", cranes=[{"id": "K"}])
    batch_id = client.submit(batch).batch_id
    assert slots(client, batch_id) == {"b": 0}
    client.report(batch_id, [the.arrived(0.1, "b")])
    answer = client.dispatch(batch_id, between_bays=between_bays)
    (truck,) = answer.waiting
    move = answer.steps[0].move if between_bays else truck.way_out[0]
    assert (move.container_id, move.destination_bay_id, truck.HasField("obstacle")) == ("c", "C", not between_bays)
    client.report(batch_id, [the.done(0.2, move)])
    assert client.dispatch(batch_id).steps[0].move.container_id == "b"


def test_dispatch_does_not_order_a_parked_pickup_again(client):
    batch = batch_of([bay_message("ab||", block="X")], {"a": 0})
    batch.blocks.add(id="X", cranes=[{"id": "K"}])
    batch_id = client.wait(client.submit(batch).batch_id).batch_id
    client.report(batch_id, [the.arrived(0.1, "a"), the.picked(0.2, "a")], allow_partial=True)
    answer = client.dispatch(batch_id)
    assert not answer.steps and [each.container_id for each in answer.parked] == ["a"]
    assert answer.waiting[0].obstacle.reason == plan_pb2.DECLINE_REASON_REPORT_PARKED


def test_the_commands_book_move_and_cancel_a_whole_truck(stack, client, tmp_path):
    batch = twin_batch()
    del batch.appointments[:]
    batch_id = client.wait(client.submit(batch).batch_id).batch_id

    def baywise(command, *arguments):
        done = run(command, batch_id, *arguments, env={"BAYWISE_TARGET": stack.target})
        assert done.code == 0, done.err
        return done.out

    assert "a --with c --visit V" in baywise("suggest", "a", "--with", "c", "--visit", "V")
    baywise("book", "a", "--with", "c", "--visit", "V", "--preferred", at(2).isoformat(), "--carrier", "Orla")
    baywise("late", "V", "--eta", at(3).isoformat())
    assert slots(client, batch_id) == {"a": 3, "c": 3}
    assert "about 1 truck" in baywise("tell")
    baywise("export", "--out", tmp_path)
    assert [line.split(",")[-2] for line in (tmp_path / "truck-appointments.csv").read_text().splitlines()] == [
        *("Visit ID", "V", "V")
    ]
    baywise("no-show", "c")
    assert slots(client, batch_id) == {}
    assert "visit V is cancelled" in baywise("undo")
    baywise("no-show", "c", "--only")
    assert list(slots(client, batch_id)) == ["a"]


def test_undo_reaches_into_the_batch_before(stack, client):
    old = client.wait(client.submit(batch := twin_batch()).batch_id).batch_id
    client.report(old, [the.cancelled(0.1, "b"), the.held(0.2, "a")])
    new = client.submit(type(batch)(calendar=batch.calendar), continues=old).batch_id
    told = [run("undo", new, env={"BAYWISE_TARGET": stack.target}).out for _ in range(2)]
    assert "a is put under a hold" in told[0] and "the request for b is cancelled" in told[1]
    assert slots(client, new) == {"a": 2, "c": 2, "b": 4}


@pytest.mark.parametrize(
    "listed",
    [
        "Container 1,Container 2,Preferred\nTESU0000013,TESU0000034,2027-04-03 09:00",
        "Container,Visit ID,Preferred\nTESU0000013,B7,2027-04-03 09:00\nTESU0000034,B7,2027-04-03 15:00",
    ],
)
def test_a_lists_twin_pickup_gets_one_slot(client, tmp_path, listed):
    texts = {
        "yard.csv": "Container,Position\nTESU0000013,A-01-1-1\nTESU0000029,A-01-1-2\nTESU0000034,A-03-1-1",
        "list.csv": listed,
        "terminal.toml": 'time_zone = "UTC"\n[day]\nopens = "06:00"\ncloses = "22:00"\n[yard]\n'
        'position = "{block}-{bay}-{stack}-{tier}"\nstacks = 3\nmax_tiers = 3',
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    given = slots(client, client.submit(import_batch(*(tmp_path / name for name in texts)).batch).batch_id)
    assert len(given) == 2 and len(set(given.values())) == 1


def test_visits_under_a_tight_gate_fail_no_job_and_keep_one_slot(client):
    bays = [bay_message(layout, name=name, block=block) for layout, name, block in BUSY_BAYS]
    visits = {"V1": ("dn", 1), "V2": ("zao", 3), "V3": ("xc", 4), "": ("bw", 2)}
    wishes = [wish(name, hour, visit_id=visit) for visit, (names, hour) in visits.items() for name in names]
    batch = batch_of(bays, wishes, time_limit=1 / 3600)
    batch.gate.max_pickups_per_window = batch.time_limit.seconds = 1
    batch.blocks.add(id="K", max_pickups_per_window=3, cranes=[{"id": "C"}])
    batch_id = client.wait(client.submit(batch).batch_id).batch_id
    for burst in (
        [the.arrived(0.05, "a"), the.eta(0.35, "n", 2.2)],
        [the.outage(0.65, 1, 2, bay_id="A"), the.rebooked(0.7, wish("c", 1, 1, 2))],
        [the.rebooked(1.1, wish("n", 2, 2, 3)), the.eta(1.4, "a", 2.2)],
        [the.eta(1.75, "b", 2.2), the.cancelled(1.85, "a")],
    ):
        given = slots(client, batch_id, client.report(batch_id, burst))
        for names in ("dn", "zao", "xc"):
            assert len({given[name] for name in names if name in given}) <= 1
