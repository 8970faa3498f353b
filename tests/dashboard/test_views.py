"""What the views work out, where a browser would add nothing."""

from datetime import datetime

from google.protobuf.json_format import ParseDict

import baywise
from baywise.studies.generator import Recipe, generate
from baywise.v1 import yard_pb2
from baywise.v1.plan_pb2 import BATCH_STATE_CANCELLED, BATCH_STATE_RUNNING, BayPlan
from baywise.v1.service_pb2 import BatchSummary, BayStatus, ListBatchesResponse, ServiceStatus
from baywise_dashboard.report import render_result
from baywise_dashboard.snapshot import BaySnapshot
from baywise_dashboard.views.load import bay_load
from baywise_dashboard.views.pages import home
from baywise_dashboard.views.stage import stage_of
from baywise_dashboard.views.time_axis import TimeAxis
from tests.support.dashboard import at, batch_of, bay


def day_from(start, windows, zone):
    return TimeAxis(ParseDict({"start": start, "windows": windows, "time_zone": zone}, yard_pb2.Calendar()))


def move(name, origin, destination=None):
    slots = {"origin": origin, "destination": destination}
    kind = "MOVE_KIND_RELOCATION" if destination else "MOVE_KIND_PICKUP"
    places = {field: {"stack": slot[0], "tier": slot[1]} for field, slot in slots.items() if slot}
    return {"container_id": name, "kind": kind, "start": at("09:00"), **places}


def snapshot(stacks, rules=None, **plan):
    part = batch_of([bay("B", *stacks)], {}, rules=rules or {})
    return BaySnapshot(part, BayStatus(bay=part.bays[0], plan=ParseDict(plan, BayPlan())))


def test_an_hour_that_occurs_twice_is_told_apart():
    day = day_from("2027-10-31T01:00:00+02:00", 4, "Europe/Berlin")
    assert [tick.label for tick in day.ticks] == ["01:00", "02:00 CEST", "02:00 CET", "03:00", "04:00"]


def test_a_night_shift_names_its_days():
    day = day_from(at("22:00"), 8, "Asia/Tokyo")
    assert [tick.day for tick in day.ticks if tick.day] == ["Mon 11", "Tue 12"]
    assert day.clock(datetime.fromisoformat("2027-01-12T01:30+09:00")) == "Tue 01:30"
    assert day.clock(datetime.fromisoformat("2027-01-18T01:30+09:00")) == "18 Jan 01:30"
    assert day_from(at("22:00"), 200, "Asia/Tokyo").clock(day.calendar.start) == "11 Jan 22:00"


def test_closed_periods_cover_whole_intervals_once():
    periods = [{"start": at(start), "end": at(end)} for start, end in [("09:40", "10:10"), ("10:00", "11:00")]]
    closed = ParseDict({"closed": periods}, yard_pb2.Calendar()).closed
    assert day_from(at("09:00"), 4, "Asia/Tokyo").closed_bands(closed) == [(12.5, 37.5)]


def test_history_is_wound_back_only_as_far_as_a_snapshot_allows():
    # A snapshot has put NEW where FIRST lay, so only the later pickup can be undone.
    stage = stage_of(snapshot([["NEW"], []], done=[move("FIRST", (1, 1)), move("SECOND", (2, 1))]))
    assert [step.number for step in stage.steps] == [None, 1]
    assert {name: (box.first, box.now) for name, box in stage.boxes.items()} == {
        "NEW": ((0, 1), (0, 1)),
        "SECOND": ((1, 1), None),
    }


def test_an_outdated_plan_is_played_only_as_far_as_it_fits():
    moves = [move("A", (2, 1), (3, 1)), move("B", (1, 1)), move("A", (3, 1))]
    stage = stage_of(snapshot([["B", "NEW"], ["A"], []], moves=moves))
    assert ([step.number for step in stage.steps], stage.last) == ([1, None, None], 1)


def test_a_move_of_which_only_a_tier_has_changed_is_neither_dropped_nor_new():
    before, after = [move("A", (1, 2), (2, 2)), move("B", (1, 1), (2, 3))], [move("A", (1, 2), (2, 1))]
    after.append(move("B", (1, 1), (3, 1)))
    changes = [{"kind": "CHANGE_KIND_MOVE_DROPPED", "move": old} for old in before]
    changes += [{"kind": "CHANGE_KIND_MOVE_ADDED", "move": new} for new in after]
    steps = stage_of(snapshot([["B", "A"], [], []], moves=after, changes=changes)).steps
    assert [(step.move.container_id, step.mark) for step in steps] == [("B", "dropped"), ("A", ""), ("B", "new")]


def test_moves_off_the_plan_can_bring_a_window_over_its_limit():
    worked = snapshot([[]], {"max_moves_per_window": 1}, done=[move("A", (1, 2)), move("B", (1, 1))])
    load = bay_load(TimeAxis(worked.part.calendar), worked)
    assert load.crane.gist == "Busiest 09:00–10:00, with 2 moves. Over the limit in 1 window."


def test_drafts_and_sums_under_shared_limits_are_called_so():
    batch = generate(3, Recipe(ratio=0.2, gate_pickups_per_window=2))
    result = baywise.solve(batch)
    settled = render_result(batch, result)
    assert "Goal 2: mean shift, summed over the bays</th>" in settled
    assert "include drafts" not in settled

    result.state, result.totals.final_bays = BATCH_STATE_RUNNING, 0
    for plan in result.plans:
        plan.final = False
    running = render_result(batch, result)
    assert "0 of 3 bays finished, 3 drafts" in running
    assert "3 have a draft and none a final plan. Bays that share a limit become final together." in running
    listed = ListBatchesResponse(batches=[BatchSummary(batch_id="b", state=result.state, totals=result.totals)])
    assert "Drafts count in the figures" in home(ServiceStatus(), listed, [], first=True)

    result.state = BATCH_STATE_CANCELLED
    assert "3 have a draft and none a final plan.</p>" in render_result(batch, result)
