"""Drop-offs, groups, tractors, ships, the crane's time and its zones, through a real gateway and workers."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from baywise import solve
from baywise.v1 import plan_pb2, yard_pb2
from baywise.wire.faults import InvalidInputError
from baywise_client import Client, events
from tests.support import desk as the
from tests.support.command import run
from tests.support.desk import hours, wish
from tests.support.problems import at
from tests.support.whole_crane import any_of, block_of, brings, tractor


@pytest.fixture(scope="module")
def client(stack):
    with Client(stack.target) as client:
        yield client


class Day:
    def __init__(self, client, batch, **options):
        self.client, self.id = client, client.submit(batch, **options).batch_id
        self.result = client.wait(self.id)

    def report(self, *reported):
        answer = self.client.report(self.id, reported)
        self.result = self.client.wait(self.id, resume_token=answer.resume_token)
        assert not self.result.totals.failed_bays
        return answer

    @property
    def slots(self):
        return {slot.container_id: hours(slot.start) for plan in self.result.plans for slot in plan.appointments}

    @property
    def declined(self):
        return {each.container_id: each.detail for plan in self.result.plans for each in plan.declined}

    @property
    def layout(self):
        stacks = (status.bay.stacks for status in self.client.bays(self.id))
        return ["|".join("".join(box.id for box in stack.containers) for stack in each) for each in stacks]

    def offers(self, request, *further):
        return [hours(slot.start) for slot in self.client.suggest(self.id, request, further_requests=further).slots]

    def work(self, crane=""):
        """Makes and reports dispatch's steps while a vehicle waits. Returns the moves."""
        moves = []
        while (answer := self.client.dispatch(self.id, crane, max_steps=3)).waiting and answer.steps:
            moves.append(answer.steps[0].move)
            self.report(the.done(hours(answer.steps[0].end), moves[-1]))
        return moves


def kinds(moves):
    return [(plan_pb2.MoveKind.Name(move.kind)[10:], move.container_id, move.visit_id) for move in moves]


def test_a_dual_move_has_one_slot_and_is_unloaded_first(client):
    day = Day(client, block_of("a||", "b||"))
    both = brings("n", 2, visit_id="V"), wish("a", 2, 3, visit_id="V")
    assert sorted(day.offers(*both)) == [3, 4, 5]
    day.report(*(the.booked(0.1, request) for request in both))
    assert day.slots == {"n": 3, "a": 3}
    day.report(events.truck_arrived(visit_id="V", time=at(3.1)))
    assert kinds(day.work()) == [("DROP_OFF", "n", "V"), ("PICKUP", "a", "V")]
    assert sorted("".join(day.layout).replace("|", "")) == ["b", "n"] and not list(client.visits(day.id))
    assert [move.container_id for plan in day.result.plans for move in plan.drop_offs] == ["n"]
    assert day.result.cranes[0].done[0].purpose == plan_pb2.STEP_PURPOSE_DROP_OFF


def test_a_batchs_own_drop_offs_and_group_requests_get_slots_with_or_without_a_server(client):
    batch = block_of("ab||", wishes=[brings("n", 2), any_of("G", "V"), any_of("G", "V")], groups={"G": "ab"})
    expected = {"n": 2, "G@V": 1, "G@V#2": 1}
    assert Day(client, batch).slots == expected
    assert {slot.container_id: hours(slot.start) for slot in solve(batch).plans[0].appointments} == expected


def test_a_drop_off_is_told_of_an_outage_and_follows_its_estimate(client):
    day = Day(client, block_of("a||", wishes=[brings("n", 2, 2)]))
    day.report(out := the.outage(0.1, 2, 3, block="X"))
    assert day.slots == {"n": 3} and day.result.plans[0].changes[0].broken_promise
    day.report(the.retracted(out))
    assert day.slots == {"n": 2}
    day.report(the.eta(0.2, "n", 4.5))
    assert day.slots == {"n": 4}
    day.report(the.cancelled(0.3, "n"))
    assert day.slots == {} and day.result.plans[0].changes[0].kind == plan_pb2.CHANGE_KIND_SLOT_DROPPED


def test_a_group_gives_its_cheapest_container_that_is_neither_held_nor_booked_by_name(client):
    day = Day(client, block_of("axy|b|c|d", wishes=[wish("c", 5)], groups={"G": "abcd"}))
    day.report(the.held(0.1, "d"), the.booked(0.1, any_of("G", "V")), the.booked(0.1, any_of("G", "W")))
    day.report(the.booked(0.1, any_of("G", "Y")))
    for request in (any_of("G", "Z"), wish("a", 3)):
        with pytest.raises(InvalidInputError, match="group G is fully booked"):
            day.report(the.booked(0.2, request))
    day.report(events.truck_arrived(visit_id="W", time=at(1)))
    assert kinds(moves := day.work()) == [("PICKUP", "b", "W")]
    assert [visit.visit_id for visit in client.visits(day.id)] == ["V", "Y", "c"]
    assert moves and day.slots == {"G@V": 1, "G@Y": 1, "c": 5}


def test_like_is_stacked_on_like_and_nothing_on_what_leaves_sooner(client):
    batch = block_of("a|b|c", groups={"G": "b"})
    batch.bays[0].stacks[2].containers[0].expected_departure.FromDatetime(at(1))
    batch.bays[0].stacks[0].containers[0].expected_departure.FromDatetime(at(200))
    day = Day(client, batch)
    day.report(tractor(0.1, "T1", drop_off={"id": "m", "group": "G"}))
    day.work()
    day.report(tractor(0.2, "T2", drop_off={"id": "n", "expected_departure": at(60)}))
    day.work()
    assert day.layout == ["an|bm|c"]
    (place,) = client.suggest_placement(day.id, yard_pb2.Container(id="o", group="G"), max_places=1).places
    assert place.slot.stack == 2


@pytest.mark.parametrize(("weight", "first"), [(5, "T"), (0.2, "")])
def test_a_tractor_gets_no_slot_and_its_wait_has_the_batchs_weight(client, weight, first):
    batch = block_of("a|b|", wishes=[wish("a", 0)])
    batch.objective.tractor_weight = weight
    day = Day(client, batch)
    assert not day.report(the.arrived(0.1, "a"), tractor(0.1, "T", container_id="b")).replanning_bay_ids
    assert day.slots == {"a": 0}
    assert next(move.visit_id for move in day.work()) == first and day.layout == ["||"]


def test_a_wrong_drop_off_can_be_retracted(client):
    day = Day(client, block_of("a||", wishes=[brings("n", 0)]))
    move = plan_pb2.Move(container_id="n", kind="MOVE_KIND_DROP_OFF", destination_bay_id="B", destination={"stack": 2})
    day.report(wrong := the.done(0.1, move))
    assert (day.layout, day.slots) == (["a|n|"], {})
    day.report(the.retracted(wrong))
    assert (day.layout, day.slots, list(day.result.plans[0].drop_offs)) == (["a||"], {"n": 0}, [])


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        (any_of("H", "V"), "no container of this batch belongs to group H|no block with a crane holds"),
        (brings("a", 1), "a is in"),
        (brings("n", 1, block="Y"), 'no block "Y" with a crane'),
        (wish("", 1, group="G"), "visit_id"),
        (wish("a", 1, group="G", visit_id="V"), "is given together with container_id"),
    ],
)
def test_bad_requests_are_refused_everywhere(client, request_, words):
    day = Day(client, block_of("a||", groups={"G": "a"}))
    for attempt in (
        lambda: day.report(the.booked(0.1, request_)),
        lambda: day.offers(request_),
        lambda: client.submit(block_of("a||", wishes=[request_], groups={"G": "a"})),
    ):
        with pytest.raises(InvalidInputError, match=words):
            attempt()
    assert not list(client.events(day.id))


def test_a_block_with_no_room_takes_no_drop_off(client):
    day = Day(client, block_of("abc"))
    with pytest.raises(InvalidInputError, match="block X has no room for n"):
        day.report(the.booked(0.1, brings("n", 1)))
    day.report(tractor(0.2, "T", drop_off={"id": "n"}))
    assert "No stack of the block" in client.dispatch(day.id).waiting[0].obstacle.detail


def test_the_cranes_time_limits_bookings_and_offers_also_for_callers_at_once(client):
    day = Day(client, block_of("a||", "||", "||", per_window=2))
    with ThreadPoolExecutor(4) as callers:
        bookings = [the.booked(0.1, brings(f"n{n}", 2, 2, 2.5)) for n in range(30)]
        list(callers.map(lambda booking: client.report(day.id, [booking]), bookings))
    day.report(the.tick(0.2))
    assert len(day.slots) == 17  # of 105 s each
    assert set(day.declined.values()) == {"The crane has no time left in any slot within its limits. Widen its limits."}
    assert 2 not in day.offers(wish("a", 2)) and 2.5 in day.offers(wish("a", 2))
    day.report(the.booked(0.3, wish("a", 2)))
    assert day.slots["a"] != 2


def test_an_outage_does_not_pile_its_work_into_the_next_slot(client):
    wishes = [brings(f"n{n}", 1 + n // 14 / 2, 1) for n in range(42)]
    day = Day(client, block_of("||", "||", "||", wishes=wishes, per_window=2))
    day.report(the.outage(0.1, 1, 2, block="X"))
    assert len(day.slots) == 42 and max(Counter(day.slots.values()).values()) <= 17


def test_slots_keep_clear_of_a_ship_also_in_the_next_batch(client):
    day = Day(client, batch := block_of("a|b|", wishes=[any_of("G", "V", 4)], groups={"G": "b"}))
    day.report(events.work_expected("S", "X", 60, at(2), at(3), time=at(0.1)))
    day = Day(client, yard_pb2.Batch(calendar=batch.calendar), continues=day.id)
    assert day.slots == {"G@V": 4} and [work.id for work in day.result.cranes[0].work_expected] == ["S"]
    assert 2 not in day.offers(wish("a", 2)) and 2 not in day.offers(brings("n", 2))
    day.report(events.work_expected("S", "X", 0, at(2), at(3), time=at(0.2)))
    assert day.offers(wish("a", 2))[0] == 2
    day.report(events.truck_arrived(visit_id="V", time=at(4)))
    assert kinds(day.work()) == [("PICKUP", "b", "V")]


def test_cranes_change_zones(client):
    day = Day(client, block_of("a||", "b||", "c||", wishes=[wish(name, 0) for name in "abc"]))
    day.report(*(the.arrived(0.1, name) for name in "abc"))

    def zones():
        days = client.result(day.id).cranes
        return {
            each.crane_id: "".join(t.container_id for t in client.dispatch(day.id, each.crane_id).waiting)
            for each in days
        }

    with pytest.raises(InvalidInputError, match="cannot pass one another"):
        day.report(events.cranes_changed("X", {"K": "BD", "L": "C"}, time=at(0.2)))
    day.report(split := events.cranes_changed("X", {"K": "B", "L": "CD"}, time=at(0.2)))
    assert zones() == {"K": "a", "L": "bc"}
    day.report(alone := events.cranes_changed("X", {"L": []}, time=at(0.3)), the.eta(0.3, "a", 1))
    assert zones() == {"L": "abc"}
    day.report(the.retracted(alone), the.retracted(split))
    assert zones() == {"K": "abc"}


def test_each_drop_off_is_one_cranes(client):
    cranes = [{"id": "K", "bay_ids": ["B"]}, {"id": "L", "bay_ids": ["C"]}]
    day = Day(client, block_of("||", "||", cranes=cranes))
    day.report(*(tractor(0.1, f"T{n}", drop_off={"id": name}) for n, name in enumerate("lmnopq")))
    served = [[move.container_id for move in day.work(crane)] for crane in "KL"]
    assert all(served) and sorted(served[0] + served[1]) == list("lmnopq")


def test_the_commands_play_the_whole_crane(stack, client, tmp_path):
    day = Day(client, block_of("a|b|", "||", groups={"G": "b"}))

    def baywise(command, *arguments):
        done = run(command, day.id, *arguments, env={"BAYWISE_TARGET": stack.target})
        assert done.code == 0, done.err
        return done.out

    baywise("expect", "X", "--name", "Orla Star", "--moves", "20", "--until", at(1).isoformat())
    assert "--group G --brings n --visit V" in baywise("suggest", "--brings", "n", "--group", "G", "--visit", "V")
    baywise("book", "--brings", "n", "--group", "G", "--visit", "V", "--preferred", at(2).isoformat())
    assert "about 1 truck" in baywise("tell") and "Its truck brings it" in baywise("result", "--bay", "B")
    baywise("arrived", "V")
    baywise("arrived", "--tractor", "--brings", "m")
    assert baywise("crane").count("drop off") == 2
    baywise("zones", "X", "K=B", "L=C..C")
    assert "Crane L" in baywise("crane")
    told = baywise("history")
    assert all(words in told for words in ("20 lifts", "to take any of group G", "to bring m", "K (B), L (C)"))
    baywise("export", "--out", tmp_path)
    baywise("report", "--out", tmp_path / "day.html")
    assert "G@V" in (tmp_path / "day.html").read_text()
