"""Who compares Baywise's yard with the true one."""

from baywise.v1.service_pb2 import ListBaysRequest
from baywise.wire.batch import read_bay, write_bay
from baywise_client import events


class Clerk:
    """Looks at a bay that Baywise or the driver has doubts about, and sends a snapshot if Baywise has it wrong.

    It waits until no report on the bay is under way. At the end of a day it also looks at the bays with a relocation
    that was never confirmed, and then checks every bay without mending any.
    """

    def __init__(self, terminal):
        self._terminal = terminal
        self._doubted, self._to_check = set(), set()
        self._lost = set()  # the bays with a relocation that was never confirmed
        self._linked = {}  # bays that containers have moved between are looked at together

    def doubt(self, *bay_ids):
        self._doubted.update(bay_ids)

    def note_lost(self, bay_ids):
        self._lost.update(bay_ids)

    def link(self, bay_ids):
        together = set(bay_ids).union(*(self._linked.get(bay_id, ()) for bay_id in bay_ids))
        self._linked |= dict.fromkeys(together, together)

    def end_day(self):
        self._to_check.update(self._terminal.yard.site.bays)
        self.make_rounds()

    def make_rounds(self):
        terminal = self._terminal
        for bay_id in sorted(self._doubted | self._to_check):
            together = self._linked.get(bay_id, {bay_id})
            if any(terminal.feed.under_way[each] for each in together):
                continue
            if bay_id in self._doubted or (bay_id in self._to_check and together & self._lost):
                self._mend(together)
            if bay_id in self._to_check:
                self._to_check.remove(bay_id)
                terminal.counts["bays checked at the end of a day"] += 1
                if self._wrong([bay_id]):
                    terminal.note("bays that differ at the end of a day", bay_id)

    def _mend(self, bay_ids):
        terminal, wrong = self._terminal, self._wrong(bay_ids)
        for bay_id in wrong:
            terminal.counts["snapshots"] += 1
            if not bay_ids & self._lost:
                terminal.note("snapshots without a lost relocation", bay_id)
        self._doubted -= bay_ids
        self._lost -= bay_ids
        self._linked = {bay_id: together for bay_id, together in self._linked.items() if bay_id not in bay_ids}
        if wrong:
            yard = terminal.yard
            terminal.feed.send(*(events.bay_snapshot(write_bay(yard.bay(b)), time=yard.time) for b in wrong))
            if still_wrong := self._wrong(wrong):
                raise AssertionError(f"at {yard.time}, a snapshot did not mend {still_wrong}")
            terminal.driver.retry()

    def _wrong(self, bay_ids):
        """The bays whose stacks or holds differ from the true ones, or in which a report stays parked."""
        terminal = self._terminal
        found = terminal.feed.call("ListBays", ListBaysRequest(bay_ids=sorted(bay_ids))).bays
        return [
            s.bay.id for s in found if s.plan.parked or read_bay(s.bay).stacks != terminal.yard.bay(s.bay.id).stacks
        ]
