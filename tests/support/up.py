"""`baywise up` as a real process."""

import contextlib
import json
import os
import subprocess
import sys
import time

import psutil

from baywise.studies.generator import Recipe, generate
from baywise.studies.presets import Preset
from baywise_client import Client
from tests.support.stack import wait_until

COMMAND = [sys.executable, "-m", "baywise_cli"]


def hard_bay(seconds):
    """It has a first plan at once, and no proof within its time limit."""
    shape = {"stacks": 12, "tiers": 7, "containers": 70, "windows": 48, "max_moves_per_window": 12}
    return generate(1, Recipe(**shape, preset=Preset.CRANE_TIME, time_limit=seconds))


def await_solving(client, batch_id):
    """Until a worker has taken the batch's one bay and has published a plan. Returns the id."""
    wait_until(lambda: next(client.jobs(batch_id)).attempts and client.result(batch_id).plans, "the solve")
    return batch_id


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Up:
    def __init__(self, folder, *options, workers=1, live_workers=0, port=0, dashboard=False, env=None, prefix=()):
        self.folder = folder
        self.log = folder.parent / f"up-{time.monotonic_ns()}.log"
        self.folder.parent.mkdir(parents=True, exist_ok=True)
        counts = [
            "--workers",
            workers,
            "--live-workers",
            live_workers,
            "--dashboard" if dashboard else "--no-dashboard",
        ]
        arguments = ["up", "--json", "--data-dir", folder, "--port", port, *counts, *options]
        environment = {name: value for name, value in os.environ.items() if not name.startswith("BAYWISE_")}
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [*prefix, *COMMAND, *map(str, arguments)],
                stdout=subprocess.PIPE,
                stderr=log,
                env=environment | (env or {}),
                start_new_session=True,
            )

    def __enter__(self):
        try:
            line = self.process.stdout.readline()
            assert line, self.log.read_text()
        except BaseException:
            self.__exit__()
            raise
        self.addresses = json.loads(line)
        self.target = self.addresses["target"]
        self.port = int(self.target.rpartition(":")[2])
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()

    def refusal(self):
        """The exit code and message of one that does not start."""
        try:
            return self.process.wait(60), self.log.read_text()
        finally:
            self.__exit__()

    def client(self, **options):
        return Client(self.target, **options)

    def children(self, word=""):
        """The living ones with this word in their command line, but not their forks. With no word, all."""
        found = []
        for child in psutil.Process(self.process.pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                is_fork = word and child.cmdline() == psutil.Process(child.ppid()).cmdline()
                if alive(child) and word in " ".join(child.cmdline()) and not is_fork:
                    found.append(child)
        return found
