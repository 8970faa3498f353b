"""The yard as it truly is."""

from dataclasses import replace

from baywise.studies.simulator.engine import Engine
from baywise.studies.simulator.policy import with_container
from baywise.usecases.directing import LoadedBay, worksite_of
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import read_zones, split
from baywise.wire.live_state import BayRecord
from benchmarks.days.scenario import BLOCK


class TrueYard:
    """The engine's block, on one calendar for all the days. Times are seconds from the first midnight."""

    def __init__(self, first_batch, days, driver):
        batch = Batch()
        batch.CopyFrom(first_batch)
        batch.ClearField("appointments")
        batch.calendar.windows = 24 * days
        site = worksite_of([LoadedBay.of(BayRecord(part)) for part in split(batch)])
        self.engine, self.calendar = Engine({BLOCK: site}, read_zones(batch), driver), site.calendar

    @property
    def site(self):
        return self.engine.sites[BLOCK]

    @property
    def now(self):
        return self.engine.now

    @property
    def time(self):
        return self.calendar.time_at(self.now)

    def bay(self, bay_id):
        return self.site.bays[bay_id].bay

    def home(self, name):
        """The id of the bay that holds a container, or None."""
        return next((bay_id for bay_id, work in self.site.bays.items() if work.bay.find(name)), None)

    def is_held(self, name):
        boxes = (box for work in self.site.bays.values() for stack in work.bay.stacks for box in stack.containers)
        return any(box.held and box.id == name for box in boxes)

    def room(self, bay_id):
        """Its free positions, beyond those that digging needs."""
        bay = self.bay(bay_id)
        return sum(bay.max_tiers - len(stack.containers) for stack in bay.stacks) - bay.max_tiers

    def open_stacks(self, bay_id, container):
        return self.site.open_stacks(bay_id, container)

    def put(self, container, bay_id, stack):
        self._change(bay_id, bay=with_container(self.bay(bay_id), stack, container))

    def shift(self, name, bay_id, stack):
        """Puts a container that is on top on another stack. A truck that waits for it follows it."""
        home = self.home(name)
        container = self.bay(home).stacks[self.bay(home).find(name).stack].containers[-1]
        self._restack(home, lambda pile: [box for box in pile if box.id != name])
        self.put(container, bay_id, stack)
        if visit := self.dismiss(name, home):
            self._change(bay_id, visits={**self.site.bays[bay_id].visits, name: visit})

    def hold(self, name, held):
        self._restack(self.home(name), lambda pile: [replace(b, held=held) if b.id == name else b for b in pile])

    def dismiss(self, name, bay_id):
        """Takes a waiting truck away from a bay, and returns its visit."""
        visits = dict(self.site.bays[bay_id].visits)
        visit = visits.pop(name, None)
        self._change(bay_id, visits=visits)
        return visit

    def _restack(self, bay_id, change):
        bay = self.bay(bay_id)
        stacks = tuple(replace(stack, containers=tuple(change(stack.containers))) for stack in bay.stacks)
        self._change(bay_id, bay=replace(bay, stacks=stacks))

    def _change(self, bay_id, **fields):
        bays = {**self.site.bays, bay_id: replace(self.site.bays[bay_id], **fields)}
        self.engine.sites[BLOCK] = replace(self.site, bays=bays)
