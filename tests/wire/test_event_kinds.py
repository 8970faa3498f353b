"""The table of event kinds, against the API and the events of `live`."""

from baywise.live.events import Retracted
from baywise.live.fold import RULES
from baywise.v1 import live_pb2
from baywise.wire.events import EVENT_KINDS, read_events
from baywise_client import events
from tests.support import desk
from tests.support.desk import arrived, booked, cancelled, eta, outage, picked, snapshot, tick, wish
from tests.support.problems import at

KINDS = [field.name for field in live_pb2.Event.DESCRIPTOR.oneofs_by_name["kind"].fields]


def test_the_table_has_a_row_for_each_kind_of_the_api():
    assert list(EVENT_KINDS) == KINDS


def test_each_kind_is_read_as_its_own_class():
    samples = {
        "TruckEta": eta(0, "a", 1),
        "TruckArrived": arrived(0, "a"),
        "Cancelled": cancelled(0, "a"),
        "Booked": booked(0, wish("a", 1)),
        "MoveDone": picked(0, "a"),
        "Snapshot": snapshot(0, "a|b"),
        "OutageReported": outage(0, 1, 2),
        "Tick": tick(0),
        "Placed": desk.placed(0, "a", 1),
        "Retracted": desk.retracted(tick(0)),
        "OutageEnded": desk.outage_ended(0),
        "HoldChanged": desk.held(0, "a"),
        "TruckLeft": desk.left(0, "a"),
        "BayAdded": desk.added(0, desk.bay_message("a|")),
        "Rebooked": desk.rebooked(0, wish("a", 1)),
        "WorkExpected": events.work_expected("ship", "X", 5, at(1), at(2)),
        "CranesChanged": events.cranes_changed("X", {"K": []}),
    }
    assert [sample.WhichOneof("kind") for sample in samples.values()] == KINDS
    read = read_events(live_pb2.ReportEventsRequest(events=samples.values()))[0].values()
    assert [type(event).__name__ for event in read] == list(samples)
    assert set(map(type, read)) - RULES.keys() == {Retracted}
