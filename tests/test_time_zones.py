"""A zone's rules come from the newest source."""

import copy
import json
import os
import pickle
import re
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import pytest

from baywise.time_zones import load_zone
from tests.support.terminal import TerminalFiles, settings

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize(
    ("version_file", "version", "start"),
    [
        ("tzdata.zi", "# version 2025b\n", "07:00"),
        ("tzdata.zi", "# version unknown\n", "07:00"),
        ("README", "", "07:00"),
        ("tzdata.zi", "# version 2999a\n", "06:00"),
        ("+VERSION", "2999a\n", "06:00"),
    ],
)
def test_the_systems_zones_count_only_if_they_are_newer(tmp_path, version_file, version, start):
    """This system has Casablanca an hour ahead of UTC, as release 2025b does."""
    system = tmp_path / "zoneinfo"
    (system / "Africa").mkdir(parents=True)
    (system / "Africa/Casablanca").write_bytes((files("tzdata") / "zoneinfo/Etc/GMT-1").read_bytes())
    (system / version_file).write_text(version)
    yard, appointments, terminal = TerminalFiles(tmp_path).write(
        terminal=settings(zone="Africa/Casablanca", opens="07:00")
    )
    arguments = ["import", "--yard", yard, "--appointments", appointments, "--terminal", terminal]
    environment = os.environ | {"PYTHONTZPATH": str(system)}
    printed = subprocess.check_output([sys.executable, "-m", "baywise_cli", *arguments], env=environment)
    assert json.loads(printed)["calendar"]["start"] == f"2027-04-03T{start}:00Z"


def test_a_zone_can_be_copied_and_sent_to_another_process():
    zone = load_zone("Asia/Tokyo")
    assert pickle.loads(pickle.dumps(zone)) is zone and copy.deepcopy(zone) is zone


@pytest.mark.parametrize("name", ["Mars/Olympus", "Asia", "../zones", "tzdata.zi", "localtime", ""])
def test_what_is_no_zone_is_not_loaded(name):
    with pytest.raises(KeyError):
        load_zone(name)


def test_no_source_loads_a_zone_by_itself():
    sources = [path for part in ("core", "services", "workers", "clients") for path in (ROOT / part).rglob("*.py")]
    loading = [path.name for path in sources if re.search(r"ZoneInfo[(.]", path.read_text("utf-8"))]
    assert loading == ["time_zones.py"]
