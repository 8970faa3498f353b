"""Late, wrong and missing reports through two gateways, under shared limits and with a crane, across a crash."""

from baywise.usecases.shared_limits import overloads_of
from baywise.v1 import crane_pb2, live_pb2
from baywise.v1 import service_pb2 as pb
from tests.support import desk as the
from tests.support.desk import batch_of, bay_message, hours, wish
from tests.support.service import Refusal, report
from tests.support.stack import Stack


def test_a_messy_day_survives_two_gateways_and_a_crash_of_every_process(tmp_path):
    bays = [bay_message("ab||", name="A", block="X"), bay_message("c|d|", block="X"), bay_message("e|", name="E")]
    batch = batch_of(bays, [wish(name, hour, hour, hour + 1) for name, hour in zip("acde", (1, 3, 4, 5), strict=True)])
    batch.blocks.add(id="X", max_moves_per_window=4).cranes.add(id="K")
    batch.gate.max_pickups_per_window = 1
    with Stack(tmp_path, gateways=2) as stack:
        batch_id = stack.settle(stack.submit(batch)).batch_id

        def send(*events):
            stack.gateways.reverse()
            response = report(stack.stub, batch_id, *events, allow_partial=True)
            assert live_pb2.EVENT_RESULT_REFUSED not in [outcome.result for outcome in response.outcomes], response
            return stack.settle(batch_id)

        def slots(result):
            return {slot.container_id: hours(slot.start) for plan in result.plans for slot in plan.appointments}

        promised = slots(stack.result(batch_id))
        result = send(the.held(0.1, "d"), the.booked(0.1, wish("s", 4, 2, 5)), the.picked(0.2, "t"))
        assert ([decline.container_id for decline in result.declined], result.totals.declined) == (["s"], 2)
        assert "is parked: no bay of this batch holds t" in result.warnings[-1]
        opened = the.added(0.3, bay_message("s|", name="N", block="X"))
        assert slots(send(opened))["s"] == 2  # the gate's place at 4 is kept for d
        assert slots(send(the.held(0.4, "d", False))) == promised | {"s": 2}
        assert send(the.picked(1.2, "a")).plans[0].parked[0].container_id == "a"
        wrong = the.picked(25.3, "e")
        assert slots(send(wrong)).keys() == {"e"}

        for part in stack.parts:
            part.kill()
        stack.start()
        result = send(the.retracted(wrong), the.relocated(1.1, "b", 3, destination_bay_id="B"))
        assert slots(result) == promised | {"s": 2}
        assert [move.container_id for move in result.plans[0].done] == ["b", "a"]
        assert [bay.bay_id for bay in result.cranes[0].bays] == ["A", "B", "N"]
        send(the.arrived(2.1, "s"))
        step = stack.stub.DispatchCrane(crane_pb2.DispatchCraneRequest(batch_id=batch_id)).steps[0]
        assert (step.bay_id, step.move.container_id) == ("N", "s")
        batch.bays.append(opened.bay_added)
        assert not overloads_of(batch, stack.result(batch_id).plans)

        result = send(the.retracted(opened))
        assert ([decline.container_id for decline in result.declined], slots(result)) == (["s"], promised)
        assert "plans no bay N" in Refusal(report, stack.stub, batch_id, the.placed(2.2, "u", 1, "N")).message
        assert slots(send(the.added(2.3, opened.bay_added)))["s"] == 2
        stack.stub.DeleteBatch(pb.DeleteBatchRequest(batch_id=batch_id))
        assert not stack.lasting_keys(f"*{batch_id}*")
