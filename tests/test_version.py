"""Each release has a version of its own, the same wherever it is shown, and leaves what later ones are tested on."""

import re
import tomllib
from pathlib import Path

import baywise
from baywise.store.connection import FORMAT_VERSION
from baywise_client import Client
from baywise_gateway.released_api import recorded_apis
from tests.support.command import run
from tests.support.releases import COMMITS
from tests.support.stack import Stack

ROOT = Path(__file__).parents[1]
CHANGELOG = (ROOT / "CHANGELOG.md").read_text()
RELEASES = re.findall(r"^## ([0-9.]+)$", CHANGELOG, re.MULTILINE)


def test_one_version_is_shown_everywhere(tmp_path):
    version, settings = baywise.__version__, tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert "version" in settings["project"]["dynamic"]
    assert f'__version__ = "{version}"' in (ROOT / settings["tool"]["hatch"]["version"]["path"]).read_text()
    assert run("--version").out == f"baywise {version}\n"
    with Stack(tmp_path, workers=0, live_workers=0) as stack, Client(stack.target) as client:
        assert client.status().version == version
    assert f"newTag: {version}\n" in (ROOT / "deploy/kubernetes/kustomization.yaml").read_text()


def test_the_changelog_starts_with_this_release_and_its_store_format():
    assert RELEASES[0] == baywise.__version__ and len(set(RELEASES)) == len(RELEASES)
    assert f"| {baywise.__version__} | {FORMAT_VERSION} |" in CHANGELOG
    assert f"baywise-{baywise.__version__}-" in CHANGELOG


def test_each_earlier_release_has_its_api_recorded_and_its_command_tested():
    recorded = {".".join(map(str, version)) for version in recorded_apis()}
    assert recorded - {baywise.__version__} == COMMITS.keys() - {baywise.__version__} == set(RELEASES[1:])
