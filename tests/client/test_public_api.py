"""The names that `baywise` and `baywise_client` promise. A release may add to them, and never takes one away."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import baywise
import baywise_client

ROOT = Path(__file__).parents[2]
PUBLIC = {
    baywise: """AppointmentRequest Batch BatchResult BayPlan CompareBatchRequest Container CraneStep Event Fault
        InvalidInputError Limits
        MOVE_KIND_PICKUP MOVE_KIND_RELOCATION Move Occupancy Preset Recipe apply_preset compare_plans generate
        import_batch next_move read_batch read_message solve""",
    baywise_client: """AsyncClient BatchContinuedError CHANNEL_OPTIONS Client GatewayError GatewayUnavailableError
        Labels LocalTime NotFoundError Tls describe_changes describe_step events""",
}


@pytest.mark.parametrize("package", PUBLIC, ids=lambda package: package.__name__)
def test_the_public_names_are_these_and_are_in_the_manual(package):
    names = PUBLIC[package].split()
    assert sorted(package.__all__) == names
    assert [name for name in names if not hasattr(package, name) or name not in dir(package)] == []
    assert not hasattr(package, "no_such_name")
    manual = (ROOT / "docs/reference/python.md").read_text().partition("## The public API")[2]
    assert [name for name in names if f"`{name}`" not in manual] == []


@pytest.mark.parametrize("owner", [*PUBLIC, baywise_client.Client, baywise_client.AsyncClient])
def test_public_functions_have_docstrings(owner):
    functions = {name: f for name, f in inspect.getmembers(owner, inspect.isfunction) if not name.startswith("_")}
    assert functions
    assert [name for name, function in functions.items() if not function.__doc__] == []


def test_names_are_loaded_on_first_use():
    code = (
        "import sys, baywise, baywise_client; print(*sys.modules); "
        "baywise.read_batch('examples/block.json'); baywise_client.events.tick(); baywise_client.Client; "
        "print(*sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True)
    before, after = (set(line.split()) for line in done.stdout.splitlines())
    assert not before & {"grpc", "google.protobuf"}
    assert "grpc" in after
    assert not after & {"ortools", "baywise_cli", "typer"}


def test_the_manual_and_the_examples_import_only_public_names():
    manual = [page for page in ROOT.glob("docs/**/*.md") if page.name != "extend.md"]  # that one is for contributors
    pages = [ROOT / "README.md", *manual, *ROOT.glob("examples/*.py")]
    deep = re.compile(r"(?:from|import) baywise(?:_client)?\.(?!v1\b)\w+")
    assert [(page.name, found) for page in pages for found in deep.findall(page.read_text())] == []


def test_read_batch_reads_a_batch_or_names_the_fault(tmp_path):
    assert len(baywise.read_batch(ROOT / "examples/block.json").bays) == 6
    path = tmp_path / "day.json"
    with pytest.raises(baywise.InvalidInputError, match=r"day\.json"):
        baywise.read_batch(path)
    path.write_text('{"bais": []}')
    with pytest.raises(baywise.InvalidInputError, match="bais"):
        baywise.read_batch(path)
