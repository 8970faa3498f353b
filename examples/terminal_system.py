"""A terminal operating system's side of a morning, against a gateway. See docs/guides/connect-a-terminal.md.

python examples/terminal_system.py [HOST:PORT]
"""

import os
import sys
from datetime import UTC, timedelta
from pathlib import Path

from baywise import MOVE_KIND_PICKUP, Batch, BayPlan, Event, InvalidInputError, Move, read_batch
from baywise_client import Client, GatewayError, describe_changes, events


class Planning:
    """The newest plan of each bay, kept up to date from the gateway's stream."""

    def __init__(self, client: Client, batch: Batch) -> None:
        self.client, self.time_zone = client, batch.calendar.time_zone
        self.batch_id = client.submit(batch).batch_id
        self.plans: dict[str, BayPlan] = {}
        self.resume_token = ""  # a real system stores this together with the plans
        self.catch_up()

    def catch_up(self) -> None:
        """Returns when the batch has settled. With follow=True, in a thread of its own, it would stay all day."""
        for update in self.client.watch(self.batch_id, resume_token=self.resume_token):
            if update.HasField("plan") and update.plan.final:
                self.plans[update.plan.bay_id] = update.plan
                for line in describe_changes(update.plan, self.time_zone):
                    print(f"  {line}")
            self.resume_token = update.resume_token

    def report(self, *happened: Event) -> None:
        response = self.client.report(self.batch_id, happened)
        print(f"  {response.accepted} accepted, {response.repeated} repeated", *response.warnings)
        self.catch_up()


def main(target: str) -> None:
    batch = read_batch(Path(__file__).with_name("block.json"))
    del batch.bays[1:]  # one bay is enough to follow by eye
    (bay,) = batch.bays
    in_bay = {container.id for stack in bay.stacks for container in stack.containers}
    requests = [request for request in batch.appointments if request.container_id in in_bay]
    batch.ClearField("appointments")
    batch.appointments.extend(requests)

    with Client(target) as client:
        planning = Planning(client, batch)
        plan = planning.plans[bay.id]
        print(f"Batch {planning.batch_id}: {len(plan.appointments)} slots are promised.")

        first, second = plan.appointments[:2]
        now = first.start.ToDatetime(UTC)
        print("The first truck comes on time, and the crane works its interval off.")
        moves = [move for move in plan.moves if move.start.ToDatetime(UTC) <= now]
        planning.report(
            events.truck_arrived(first.container_id, time=now, event_id="gate-1"),
            *(events.move_done(move, time=now, event_id=f"crane-{n}") for n, move in enumerate(moves, 1)),
        )

        print("The second truck will be three hours late.")
        eta = second.start.ToDatetime(UTC) + timedelta(hours=3)
        late = events.truck_eta(second.container_id, eta, time=now, event_id="portal-1")
        planning.report(late)

        print("The same event again, as after a lost answer.")
        planning.report(late)

        print("The crane reports a container that Baywise takes to be covered.")
        (status,) = client.bays(planning.batch_id)
        truth = status.bay  # stands in for the terminal's own inventory
        deep = max(truth.stacks, key=lambda stack: len(stack.containers))
        name = deep.containers.pop(-2).id
        now += timedelta(minutes=5)
        try:
            pickup = Move(container_id=name, kind=MOVE_KIND_PICKUP)
            planning.report(events.move_done(pickup, time=now, event_id="crane-99"))
        except InvalidInputError as refusal:
            print(f"  Refused: {refusal}")
            print("A snapshot puts Baywise right.")
            planning.report(events.bay_snapshot(truth, time=now, event_id="inventory-1"))

        plan = planning.plans[bay.id]
        print(f"Plan {plan.version}: {len(plan.done)} done, {len(plan.moves)} to go.")


if __name__ == "__main__":
    try:
        main(sys.argv[1] if sys.argv[1:] else os.environ.get("BAYWISE_TARGET", "127.0.0.1:50051"))
    except (GatewayError, InvalidInputError) as error:
        sys.exit(str(error))
