"""Starts the whole service, plans a block, lets a truck be late, directs the crane, and shows the saving.

`make demo` runs it.
"""

import json
import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from itertools import combinations
from pathlib import Path

from rich.console import Console

from baywise import MOVE_KIND_PICKUP, BayPlan, Move
from baywise_client import Client, LocalTime

BAYWISE = [sys.executable, "-m", "baywise_cli"]
BLOCK = os.path.relpath(Path(__file__).with_name("crane.json"))
console = Console(markup=False, highlight=False)


def main() -> None:
    for name in [name for name in os.environ if name.startswith("BAYWISE_")]:
        del os.environ[name]  # the demo stays away from any service of yours
    explain("First the service: a store, a gateway and workers, on a free port and a temporary folder.", "up")
    with service() as target:
        os.environ["BAYWISE_TARGET"] = target
        console.print(f"Baywise is up at {target}.")
        show("The plan: a terminal sends a block's bays and its trucks' requests.", "submit", BLOCK, "--wait")
        with Client(target) as client:
            result = client.result(next(client.batches()).batch_id)
        local = LocalTime(result.time_zone)
        plan, upper, lower = next(pickups_from_one_stack(result.plans))
        show("Each truck has a slot, and the crane has its moves.", "result", "latest", "--bay", plan.bay_id)
        # The day's first move is still to come, so no other truck is overdue.
        now = f"{min(local.of(move.start) for each in result.plans for move in each.moves):%H:%M}"
        eta = f"{local.of(lower.start) + timedelta(hours=1):%H:%M}"
        story = f"A truck is late, and its container lies on {lower.container_id}, whose truck keeps its slot."
        show(story, "late", "latest", upper.container_id, "--eta", eta, "--at", now)
        story = f"The truck for {lower.container_id} comes early, while its container is still buried."
        show(story, "arrived", "latest", lower.container_id, "--at", now)
        show("The crane does not wait for the plan: it digs for the truck that is here.", "crane", "latest")
        show("The saving: the day is simulated with and without Baywise.", "compare", BLOCK, "--timed-runs", "5")
    console.print("\nThe service has stopped. `baywise up` starts one that stays, with a dashboard.", style="bold")


@contextmanager
def service() -> Iterator[str]:
    """Runs `baywise up`, and gives the gateway's address."""
    with tempfile.TemporaryDirectory() as folder:
        options = ["--port=0", f"--data-dir={folder}", "--workers=2", "--log-level=warning", "--json", "--no-dashboard"]
        with subprocess.Popen([*BAYWISE, "up", *options], stdout=subprocess.PIPE) as up:
            try:
                yield json.loads(up.stdout.readline() or sys.exit("The service did not start."))["target"]
            finally:
                up.terminate()
                up.wait()


def pickups_from_one_stack(plans: Iterable[BayPlan]) -> Iterator[tuple[BayPlan, Move, Move]]:
    """Two containers that lie one on the other from the start, and leave from there."""
    for plan in plans:
        relocated = {move.container_id for move in plan.moves if move.kind != MOVE_KIND_PICKUP}
        for upper, lower in combinations((move for move in plan.moves if move.container_id not in relocated), 2):
            if (upper.origin.stack, upper.origin.tier - 1) == (lower.origin.stack, lower.origin.tier):
                yield plan, upper, lower


def explain(text: str, *arguments: str) -> None:
    console.print(f"\n# {text}", style="cyan")
    console.print(f"$ baywise {shlex.join(arguments)}", style="bold")


def show(text: str, *arguments: str) -> None:
    explain(text, *arguments)
    if code := subprocess.call([*BAYWISE, *arguments]):
        sys.exit(code)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
