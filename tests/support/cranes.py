"""Blocks with cranes, and the two questions about them asked of a Desk."""

from random import Random

from baywise.studies.generator import Recipe, generate
from baywise.usecases.directing import LoadedBay, dispatch_crane, suggest_placement
from baywise.v1 import crane_pb2, plan_pb2, yard_pb2
from baywise.wire.times import write_time
from tests.support.desk import arrived, batch_of, bay_message, wish
from tests.support.problems import at


def with_cranes(batch, *zones, block="A"):
    """Puts every bay into one block. Without zones it has the one crane K1."""
    for bay in batch.bays:
        bay.block = block
    cranes = [yard_pb2.YardCrane(id=f"K{n}", bay_ids=zone) for n, zone in enumerate(zones or [()], 1)]
    batch.blocks.append(yard_pb2.Block(id=block, cranes=cranes))
    batch.crane.handling_seconds = 30
    return batch


def block_of(layouts, wishes, tiers=3, **fields):
    """Bays B1, B2 and so on under one crane, with half-hour slots. The rest is as in `batch_of`."""
    bays = [bay_message(layout, tiers, f"B{n}") for n, layout in enumerate(layouts, 1)]
    return with_cranes(batch_of(bays, wishes, **{"per_window": 2, **fields}))


def drawn_block(bays=6, *zones, seed=0, **recipe):
    """Bays B001, B002 and so on, with no limits of their own."""
    plain = {"stacks": 4, "tiers": 3, "containers": 8, "max_pickups_per_interval": None, "max_moves_per_window": None}
    return with_cranes(generate(bays, Recipe(**plain | recipe), seed=seed), *zones)


def loaded(desk):
    return [LoadedBay.of(record) for record in desk.bays.values()]


def ask_crane(desk, hour=None, at_bay="", steps=0, crane="K1"):
    time = None if hour is None else write_time(at(hour))
    question = crane_pb2.DispatchCraneRequest(crane_id=crane, time=time, at_bay_id=at_bay, max_steps=steps)
    return dispatch_crane(question, loaded(desk), desk.clock)


def ask_places(desk, most=0, bay_ids=(), **container):
    question = crane_pb2.SuggestPlacementRequest(container={"id": "new", **container}, bay_ids=bay_ids, max_places=most)
    return suggest_placement(question, loaded(desk), desk.clock)


def told(steps):
    """Each step as its purpose and its container, or for travel its bay."""
    names = (plan_pb2.StepPurpose.Name(step.purpose).removeprefix("STEP_PURPOSE_") for step in steps)
    return [f"{name} {step.move.container_id or step.bay_id}" for name, step in zip(names, steps, strict=True)]


def reefer_block(bays, *zones, trucks=5):
    """Bays of 10 × 6 whose four powered stacks are nearly full of reefers, and the arrivals of their trucks.

    Dry containers stand among the reefers, so that most ways to a wanted container take a long search.
    """
    batch, wanted = block_of(["|"], {}, tiers=6), []
    del batch.bays[:], batch.blocks[:]
    for number in range(1, bays + 1):
        random, bay = Random(number), batch.bays.add(id=f"B{number}", max_tiers=6)
        dry = random.sample([(stack, tier) for stack in range(4) for tier in range(2, 5)], 4)
        for index, height in enumerate([6, 6, 5, 5, 3, 3, 3, 3, 3, 3]):
            stack = bay.stacks.add(provides=["power"] * (index < 4))
            for tier in range(height):
                is_reefer = index < 4 and (index, tier) not in dry
                stack.containers.add(id=f"{bay.id}-{index}-{tier}", needs=["power"] * is_reefer)
        wanted += random.sample([box.id for stack in bay.stacks[:4] for box in stack.containers[:2]], trucks)
    batch.appointments.extend(wish(name, 1) for name in wanted)
    return with_cranes(batch, *zones), [arrived(1, name) for name in wanted]
