"""The released commands, taken from the repository's history and run in a process of their own."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.command import Outcome

ROOT = Path(__file__).parents[2]
COMMITS = {"0.1.0": "e53fdda", "0.2.0": "42b419d"}

_PACKAGES = ("core", "clients", "services")
_RUN_EACH = """
import contextlib, io, json, sys
import baywise.v1, baywise_client.cli
assert all(module.__file__.startswith(sys.argv[1]) for module in (baywise.v1, baywise_client.cli))
for line in sys.stdin:
    code, (out, err) = 0, (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            baywise_client.cli.main(json.loads(line))
        except SystemExit as ending:
            code = ending.code or 0
    print(json.dumps([code, out.buffer.getvalue().decode(), err.buffer.getvalue().decode()]), flush=True)
"""


class ReleasedCommand:
    """A release's `baywise`, for the gateway at `target`. It skips the test in a clone that lacks the release."""

    def __init__(self, version, folder, target):
        self.version, self.folder, self._target = version, folder, target
        git, commit = ["git", "-C", ROOT], COMMITS[version]
        if (
            not (ROOT / ".git").exists()
            or subprocess.run([*git, "cat-file", "-e", commit], capture_output=True).returncode
        ):
            pytest.skip(f"This clone lacks the history with release {version}; `git fetch --unshallow` gets it.")
        archive = subprocess.run([*git, "archive", commit, *_PACKAGES], stdout=subprocess.PIPE, check=True).stdout
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        environment = {name: value for name, value in os.environ.items() if not name.startswith(("BAYWISE_", "FORCE_"))}
        environment |= {"PYTHONPATH": os.pathsep.join(str(folder / name) for name in _PACKAGES), "COLUMNS": "200"}
        self._process = subprocess.Popen(
            [sys.executable, "-c", _RUN_EACH, folder],
            cwd=folder,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self._process:
            self._process.kill()

    def run(self, *arguments):
        print(json.dumps([*map(str, arguments), "--target", self._target]), file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        assert answer, f"Release {self.version} crashed on {arguments}."
        return Outcome(*json.loads(answer))

    def __call__(self, *arguments):
        """The output of a run that must succeed."""
        outcome = self.run(*arguments)
        assert outcome.code == 0, (arguments, outcome.err)
        return outcome.out
