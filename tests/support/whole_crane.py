"""Small blocks with a crane, and the requests that name no container in the yard."""

from baywise.v1 import plan_pb2, yard_pb2
from baywise_client import events
from tests.support import desk as the
from tests.support.desk import batch_of, bay_message, wish
from tests.support.problems import at


def block_of(*layouts, wishes=(), groups=None, cranes=({"id": "K"},), per_window=1):
    """Bays B, C and so on in block X. `groups` lists each group's containers."""
    bays = [bay_message(layout, name=chr(66 + n), block="X") for n, layout in enumerate(layouts)]
    for box in (box for bay in bays for stack in bay.stacks for box in stack.containers):
        box.group = next((group for group, names in (groups or {}).items() if box.id in names), "")
    batch = batch_of(bays, list(wishes), per_window=per_window, time_limit=1 / 3600)
    batch.blocks.add(id="X", cranes=cranes)
    batch.crane.handling_seconds, batch.time_limit.seconds = 30, 1
    return batch


def brings(name, hour, *limits, **fields):
    return wish("", hour, *limits, drop_off=fields.pop("container", {"id": name}), **fields)


def any_of(group, visit_id, hour=1):
    return wish("", hour, group=group, visit_id=visit_id)


def tractor(hour, visit_id, **request):
    requests = [yard_pb2.AppointmentRequest(**request)]
    return events.truck_arrived(visit_id=visit_id, requests=requests, tractor=True, time=at(hour))


def dropped(hour, name, stack, bay_id="B"):
    kind, to = plan_pb2.MOVE_KIND_DROP_OFF, {"stack": stack}
    return the.done(hour, plan_pb2.Move(container_id=name, kind=kind, destination_bay_id=bay_id, destination=to))
