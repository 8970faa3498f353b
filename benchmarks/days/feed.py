"""The line between the terminal and Baywise."""

from collections import Counter
from itertools import cycle

from baywise.v1 import live_pb2
from baywise.v1 import service_pb2 as pb
from baywise_client import events
from tests.support.stack import PATIENCE


class Feed:
    """Sends each report as a call of its own, through the gateways in turn, and waits for the plans that it causes."""

    def __init__(self, terminal, stack):
        self._terminal, self._stubs = terminal, cycle(gateway.stub for gateway in stack.gateways)
        self.batch_id = self._token = ""
        self.under_way = Counter()  # reports that are still to be delivered, by bay
        self.is_misled = False  # a wrong time has been reported, and is not retracted yet
        self._newest_plans = {}

    def call(self, method, request):
        request.batch_id = self.batch_id
        return getattr(next(self._stubs), method)(request, PATIENCE)

    def submit(self, batch):
        """The batch takes over from the one before, if there is one."""
        request = pb.SubmitBatchRequest(batch=batch, continues_batch_id=self.batch_id)
        self.batch_id, self._token = next(self._stubs).SubmitBatch(request, PATIENCE).batch_id, ""
        self._read_plans()

    def send(self, *reported):
        """Returns the outcomes."""
        terminal = self._terminal
        answer = self.call("ReportEvents", live_pb2.ReportEventsRequest(events=reported, allow_partial=True))
        for event, outcome in zip(reported, answer.outcomes, strict=True):
            result = live_pb2.EventResult.Name(outcome.result).removeprefix("EVENT_RESULT_").lower()
            terminal.counts[f"events {result}"] += 1
            terminal.trace(event, result, outcome.detail)
            if outcome.result == live_pb2.EVENT_RESULT_REFUSED:
                terminal.note("true reports refused", outcome.detail)
        if answer.replanning_bay_ids:
            self._read_plans()
        return answer.outcomes

    def tick(self):
        self.send(events.tick(time=self._terminal.yard.time))

    def send_later(self, delay, bay_ids, make):
        """Delivers the event that `make` gives after so many seconds. The clerk hears if Baywise doubts it."""
        terminal = self._terminal
        self.under_way.update(bay_ids)

        def deliver():
            event = make()
            (outcome,) = self.send(event)
            if outcome.reason == "CLOCK_JUMP" and self.is_misled:
                terminal.counts["warnings of a wrong time"] += 1
            elif outcome.result != live_pb2.EVENT_RESULT_APPLIED or outcome.reason:
                terminal.clerk.doubt(*bay_ids)
            self.under_way.subtract(bay_ids)
            terminal.clerk.make_rounds()
            terminal.driver.retry()

        terminal.yard.engine.schedule(terminal.yard.now + delay, deliver)

    def retract(self, wrong, right):
        """Plans that were made by the wrong clock reach the trucks only if they still stand after this."""
        self.send(events.retracted(wrong.event_id, time=self._terminal.yard.time), right)
        self.is_misled = False
        self._read_plans()

    def _read_plans(self):
        request = pb.WatchBatchRequest(batch_id=self.batch_id, resume_token=self._token)
        for update in next(self._stubs).WatchBatch(request, 2 * PATIENCE):
            self._token = update.resume_token
            if update.HasField("plan") and update.plan.final:
                self._terminal.counts["final plans"] += 1
                self._newest_plans[update.plan.bay_id] = update.plan
        while self._newest_plans and not self.is_misled:
            self._terminal.trucks.hear(self._newest_plans.pop(min(self._newest_plans)))
