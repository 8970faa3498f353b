"""The crane's driver, and what is reported of the lifts."""

from math import inf

from baywise.studies.simulator.policy import CranePolicy, timed_step
from baywise.v1.crane_pb2 import DispatchCraneRequest
from baywise.v1.plan_pb2 import MOVE_KIND_PICKUP, MOVE_KIND_RELOCATION, Move
from baywise.wire.plan import write_slot
from baywise.wire.times import write_time
from baywise_client import events
from benchmarks.days.scenario import DAY, LAG, MINUTE

MOST_STEPS = 8
RETRACTED_AFTER = 4 * MINUTE


class Driver(CranePolicy):
    """Makes the first step of DispatchCrane's answer that the true yard allows.

    Baywise has not heard of the last few lifts, so an answer often starts with steps that have been made. The driver
    skips those, and tells the clerk of each bay that is not as Baywise thinks.
    """

    def __init__(self, terminal):
        self._terminal = terminal
        self.bay_id = None  # where the crane is at work
        self.is_broken = False
        self.wrong_date_from = inf  # the first pickup from then on is stamped with the next day's date
        self._skipped_in = None  # the bay of a step that it could not make, while it is idle

    def ask_again(self, calendar, now):
        pause = self._terminal.scenario.idle_seconds
        return (now // pause + 1) * pause

    def retry(self):
        """Baywise has heard more, and may now give a step that can be made."""
        if self._skipped_in:
            self._terminal.yard.engine.wake(self._skipped_in)

    def next_step(self, site, zone, here, now):
        terminal, self._skipped_in = self._terminal, None
        if self.is_broken:
            return None
        for most in (1, MOST_STEPS):
            question = DispatchCraneRequest(time=write_time(terminal.yard.time), at_bay_id=here, max_steps=most)
            answer = terminal.feed.call("DispatchCrane", question)
            self._check(answer)
            for order in answer.steps:
                if step := self._step_for(order, site, here, now):
                    self.bay_id, self._skipped_in = step.bay_id, None
                    return step
                if order.HasField("move"):
                    self._skipped_in = order.bay_id
                    terminal.clerk.doubt(order.bay_id)
            if len(answer.steps) < most:
                break
        terminal.yard.engine.schedule(now, terminal.clerk.make_rounds)
        return None

    def step_done(self, step):
        terminal, self.bay_id = self._terminal, None
        if step.move is None:
            return
        name, bay_ids = step.move.container_id, [step.bay_id]
        move = Move(container_id=name, kind=MOVE_KIND_PICKUP, origin=write_slot(step.move.origin))
        if step.move.is_pickup:
            terminal.trucks.load(name, step.bay_id)
        else:
            terminal.counts["relocations"] += 1
            if terminal.random.random() < terminal.scenario.misplaced:
                self._misplace(step)
            if (home := terminal.yard.home(name)) != step.bay_id:
                move.destination_bay_id = home
                bay_ids.append(home)
                terminal.clerk.link(bay_ids)
            move.kind = MOVE_KIND_RELOCATION
            move.destination.CopyFrom(write_slot(terminal.yard.bay(home).find(name)))
        self._confirm(events.move_done(move, time=terminal.yard.time), bay_ids)

    def _check(self, answer):
        terminal = self._terminal
        terminal.counts["questions to dispatch"] += 1
        for order in answer.steps:
            if order.move.kind == MOVE_KIND_PICKUP and terminal.yard.is_held(order.move.container_id):
                terminal.note("held containers dispatched", order.move.container_id)
        for truck in answer.waiting:
            if truck.HasField("obstacle"):
                terminal.trucks.hear_decline(truck.obstacle)

    def _step_for(self, order, site, here, now):
        """None if the true yard does not allow it, or has no need of it."""
        work, move = site.bays[order.bay_id], order.move
        if not order.HasField("move"):
            return None if order.bay_id == here else timed_step(site, here, now, order.bay_id, None, None)
        origin = move.origin.stack - 1
        pile = work.bay.stacks[origin].containers
        if not pile or pile[-1].id != move.container_id:
            return None
        if move.kind == MOVE_KIND_PICKUP:
            may_leave = move.container_id in work.coming
            return timed_step(site, here, now, order.bay_id, origin, None) if may_leave else None
        to = move.destination.stack - 1
        if to not in self._terminal.yard.open_stacks(order.bay_id, pile[-1]):
            return None
        return timed_step(site, here, now, order.bay_id, origin, to)

    def _misplace(self, step):
        terminal, yard, name = self._terminal, self._terminal.yard, step.move.container_id
        in_order = list(yard.site.bays)
        next_bay = in_order[in_order.index(step.bay_id) - 1] if step.bay_id != in_order[0] else in_order[1]
        bay_id = next_bay if terminal.random.random() < 0.5 and yard.room(next_bay) > 0 else step.bay_id
        container = yard.bay(step.bay_id).stacks[step.move.destination.stack].containers[-1]
        meant = (step.move.origin.stack, step.move.destination.stack) if bay_id == step.bay_id else ()
        if stacks := [stack for stack in yard.open_stacks(bay_id, container) if stack not in meant]:
            yard.shift(name, bay_id, terminal.random.choice(stacks))
            terminal.counts[f"containers misplaced in the {'same' if meant else 'next'} bay"] += 1

    def _confirm(self, event, bay_ids):
        terminal, is_pickup = self._terminal, event.move_done.kind == MOVE_KIND_PICKUP
        if is_pickup and terminal.yard.now >= self.wrong_date_from:
            self.wrong_date_from = inf
            self._confirm_with_wrong_date(event, bay_ids)
        elif terminal.random.random() >= terminal.scenario.lost:
            terminal.feed.send_later(terminal.random.uniform(0, LAG), bay_ids, lambda: event)
        else:
            terminal.counts[f"{'pickups' if is_pickup else 'relocations'} never confirmed"] += 1
            terminal.trace(event, "lost", "")
            if not is_pickup:
                terminal.clerk.note_lost(bay_ids)

    def _confirm_with_wrong_date(self, right, bay_ids):
        terminal, feed = self._terminal, self._terminal.feed
        wrong = events.move_done(right.move_done, time=terminal.yard.calendar.time_at(terminal.yard.now + DAY))

        def retract():
            feed.retract(wrong, right)
            feed.under_way.subtract(terminal.yard.site.bays.keys())
            terminal.counts["wrong times retracted"] += 1

        feed.is_misled = True
        feed.under_way.update(terminal.yard.site.bays.keys())  # the clerk waits for the retraction
        feed.send_later(0, bay_ids, lambda: wrong)
        terminal.yard.engine.schedule(terminal.yard.now + RETRACTED_AFTER, retract)
