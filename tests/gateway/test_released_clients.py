"""Each released command works against this gateway, on a day that uses what has been added since."""

import json

import grpc
import pytest
from google.protobuf.json_format import MessageToJson

from baywise.v1 import service_pb2 as pb
from baywise.v1.live_pb2 import Event
from baywise.v1.plan_pb2 import BATCH_STATE_CANCELLED, BATCH_STATE_CONTINUED, MOVE_KIND_DROP_OFF, Move
from baywise.v1.service_pb2_grpc import PlanningServiceStub
from baywise.v1.yard_pb2 import Batch
from baywise_client import Client, events
from tests.support import desk
from tests.support.cranes import block_of
from tests.support.problems import at
from tests.support.releases import COMMITS, ReleasedCommand
from tests.support.service import report, small_batch

BAYS = ("B1", "B2", "N")


def play_day(stack):
    """A batch under a crane, with every kind of event, a parked lift and a move to another bay."""
    wishes = {"a": 1, "b": 4, "c": 3, "d": 1, "e": 2, "f": 3, "g": 4, "h": 5}
    batch = block_of(["ab|c|h", "de|fg|"], wishes, confirmation_lag=0.1)
    batch.time_limit.seconds = batch.live.time_limit.seconds = 1
    batch_id = stack.settle(stack.submit(batch)).batch_id
    wrong = desk.cancelled(0.1, "c")
    calls = [
        [wrong, desk.held(0.2, "c"), desk.outage(0.2, 4.5, 5, block="A"), desk.booked(0.2, desk.wish("s", 2))],
        [
            desk.retracted(wrong),
            desk.added(0.3, desk.bay_message("n||", name="N", block="A")),
            desk.placed(0.3, "s", 2, "N"),
            desk.outage_ended(0.3, block="A"),
            desk.rebooked(0.3, desk.wish("f", 5)),
            desk.eta(0.3, "b", 3),
            desk.arrived(0.4, "e"),
            desk.left(0.5, "e"),
            desk.relocated(0.5, "g", 3, destination_bay_id="N"),
            desk.snapshot(0.6, desk.bay_message("d|f|", name="B2", block="A")),
            desk.picked(0.7, "a"),
            desk.tick(0.8),
        ],
        [
            events.work_expected("ship", "A", 5, at(4), at(5), time=at(0.8)),
            events.cranes_changed("A", {"K1": []}, time=at(0.8)),
            *(desk.booked(0.8, desk.wish("", 3, drop_off={"id": name})) for name in "yz"),
            desk.done(
                0.8, Move(container_id="y", kind=MOVE_KIND_DROP_OFF, destination_bay_id="N", destination={"stack": 1})
            ),
        ],
    ]
    kinds = {event.WhichOneof("kind") for call in calls for event in call}
    assert kinds == {field.name for field in Event.DESCRIPTOR.oneofs_by_name["kind"].fields}, "Add it to this day."
    for call in calls:
        assert report(stack.stub, batch_id, *call, allow_partial=True).accepted == len(call)
    assert stack.settle(batch_id).plans[0].parked
    return batch_id, batch


def assert_shows(baywise, batch_id, state):
    assert state in next(line for line in baywise("status", "--all").splitlines() if batch_id in line)
    assert batch_id in baywise("status", "--json")
    assert f"Batch {batch_id} is {state}" in baywise("status", batch_id)
    ending = f"taken over from batch {batch_id}" if state == "continued" else f"Batch {batch_id} is {state}"
    assert ending in baywise("watch", batch_id)
    assert json.loads(baywise("result", batch_id, "--json"))["state"] == f"BATCH_STATE_{state.upper()}"
    for bay_id in BAYS:
        assert f"Bay {bay_id}" in baywise("result", batch_id, "--bay", bay_id)
    baywise("export", batch_id, "--format", "csv", "--out", batch_id)
    (appointments,) = (baywise.folder / batch_id).glob("*appointments*.csv")
    assert any({"s", "N"} <= set(row.split(",")) for row in appointments.read_text().splitlines())
    baywise("report", batch_id, "--out", "report.html")
    assert "Bay N" in (baywise.folder / "report.html").read_text()


@pytest.mark.parametrize("version", COMMITS)
def test_a_released_command_follows_a_day_and_the_next(stack, tmp_path, version):
    with ReleasedCommand(version, tmp_path, stack.target) as baywise:
        batch_id, batch = play_day(stack)
        assert_shows(baywise, batch_id, "settled")
        assert json.loads(baywise("suggest", batch_id, "y", "--preferred", "12:00", "--json"))["slots"]
        baywise("arrived", batch_id, "s", "--at", "09:50")
        assert "Bay B1" in baywise("late", batch_id, "h", "--eta", "12:10", "--at", "09:50")
        if version != "0.1.0":
            assert "s is placed on stack 2 of bay N" in baywise("history", batch_id)
            assert json.loads(baywise("crane", batch_id, "K1", "--at", "10:00", "--json"))["steps"]
            assert json.loads(baywise("place", batch_id, "x", "--json"))["places"]
            assert "Took back" in baywise("undo", batch_id)
            assert baywise("tell", batch_id)

        next_id = stack.settle(stack.submit(Batch(calendar=batch.calendar), continues_batch_id=batch_id)).batch_id
        ended = "cancelled" if version == "0.1.0" else "continued"
        assert_shows(baywise, batch_id, ended)
        assert_shows(baywise, next_id, "settled")
        refused = baywise.run("tick", batch_id, "--at", "10:00")
        assert refused.code != 0 and next_id in refused.err and "bug" not in refused.err
        baywise("cancel", next_id)
        if version == "0.1.0":  # a later one goes on to the next batch
            assert f"is {ended}" in baywise("watch", batch_id, "--follow")

        (tmp_path / "batch.json").write_text(MessageToJson(small_batch(1)))
        assert "1 proven optimal" in baywise("submit", "batch.json", "--wait")


def test_only_a_client_that_knows_a_value_gets_it(stack):
    batch = small_batch(1)
    batch_id = stack.settle(stack.submit(batch)).batch_id
    stack.settle(stack.submit(batch, continues_batch_id=batch_id))

    def states(user_agent):
        options = [("grpc.primary_user_agent", user_agent), ("grpc.enable_http_proxy", 0)]
        with grpc.insecure_channel(stack.target, options) as channel:
            stub = PlanningServiceStub(channel)
            return {
                stub.GetBatch(pb.GetBatchRequest(batch_id=batch_id)).state,
                stub.ListBatches(pb.ListBatchesRequest(batch_ids=[batch_id])).batches[0].state,
                list(stub.WatchBatch(pb.WatchBatchRequest(batch_id=batch_id, follow=True)))[-1].settled.state,
            }

    assert states("baywise-long-errors") == states("baywise/0.1.0") == {BATCH_STATE_CANCELLED}
    assert states("other") == states("baywise-long-errors baywise/0.3.0") == {BATCH_STATE_CONTINUED}
    assert stack.result(batch_id).state == BATCH_STATE_CONTINUED  # with CHANNEL_OPTIONS
    with Client(stack.target) as client:
        assert client.result(batch_id).state == BATCH_STATE_CONTINUED
