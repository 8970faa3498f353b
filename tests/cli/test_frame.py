"""What all commands share: how they are found, their options, their errors and their output."""

import subprocess
import sys
from dataclasses import dataclass
from importlib import import_module
from inspect import getmembers, isfunction
from pkgutil import iter_modules
from typing import Annotated

import pytest
import typer
from rich.text import Text

from baywise.wire.faults import Fault, InvalidInputError
from baywise_cli import commands
from baywise_cli.catalogue import COMMANDS
from baywise_cli.output import out, print_json, table
from baywise_client.cli import command
from tests.support.command import run


@dataclass
class Inner:
    crane_count: Annotated[int, typer.Option()] = 1


@dataclass
class Outer:
    inner: Inner
    text: Annotated[str, typer.Argument()]


def say_it(outer: Outer) -> None:
    """Say something."""
    rows = table("Id")
    rows.add_row(outer.text)
    out.print(outer.text, Text(outer.text), rows, f"cranes={outer.inner.crane_count}")
    print_json({"id": outer.text})


def raise_(kind: str) -> None:
    """Fail."""
    raise {
        "faults": InvalidInputError([Fault("bays[0].id", "is empty"), Fault("rules", "[red]\x1b")]),
        "file": PermissionError(13, "Permission denied", "plan.csv"),
        "bug": KeyError("stack"),
        "interrupt": KeyboardInterrupt(),
    }[kind]


@pytest.fixture
def probe():
    built_in = len(COMMANDS)
    command("Files")(say_it)
    command("Files")(raise_)
    yield
    del COMMANDS[built_in:]


def modules_loaded_by(*arguments):
    code = "import sys, atexit; atexit.register(lambda: print(*sys.modules)); from baywise_cli import main; main()"
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True, check=True)
    return {name.partition(".")[0] for name in done.stdout.splitlines()[-1].split()}


def test_the_help_loads_no_heavy_library():
    assert not modules_loaded_by("--help") & {"grpc", "ortools", "pydantic", "rich", "google"}


def test_no_command_module_loads_the_solver():
    code = "import sys, baywise_cli.catalogue as c; [e.load() for e in c.COMMANDS]; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "baywise_cli.commands.submit" in loaded
    assert "ortools" not in loaded


@pytest.mark.parametrize("entry", COMMANDS, ids=lambda entry: entry.name)
def test_every_command_is_listed_and_has_help(entry):
    assert entry.summary == entry.load().__doc__.partition("\n")[0]
    assert f"\n  {entry.name} " in run("--help").out
    outcome = run(entry.name, "--help")
    assert (outcome.code, outcome.err) == (0, "")
    assert entry.summary in " ".join(outcome.out.split())


def test_every_public_function_among_the_commands_is_in_the_table():
    names = [module.name for module in iter_modules(commands.__path__) if not module.name.startswith("_")]
    defined = [
        f"{name}.{function.__name__}"
        for name in names
        for _, function in getmembers(import_module(f"{commands.__name__}.{name}"), isfunction)
        if function.__module__ == f"{commands.__name__}.{name}" and not function.__name__.startswith("_")
    ]
    assert sorted(defined) == sorted(entry.path for entry in COMMANDS)


def test_a_program_s_own_command_is_listed(probe):
    assert "say-it Say something." in " ".join(run("--help").out.split())


@pytest.mark.parametrize("start", [["-m", "baywise_client"], ["-c", "from baywise_client.cli import main; main()"]])
def test_the_released_ways_to_start_the_command(start):
    done = subprocess.run([sys.executable, *start, "--version"], capture_output=True, text=True, check=True)
    assert done.stdout == run("--version").out != ""


def test_a_misspelt_command_gets_a_suggestion():
    outcome = run("sumbit")
    assert outcome.code == 2
    assert "Did you mean 'submit'?" in outcome.err


def test_an_option_beats_its_variable_which_beats_the_default(probe):
    variable = {"BAYWISE_CRANE_COUNT": "2"}
    assert "cranes=1" in run("say-it", "a").out
    assert "cranes=2" in run("say-it", "a", env=variable).out
    assert "cranes=3" in run("say-it", "a", "--crane-count", 3, env=variable).out


def test_users_text_is_neither_markup_nor_control_codes(probe):
    printed = run("say-it", "[bold]:ship:[/x]\x1b[2J\x9b\u202e箱").out
    assert printed.count(r"[bold]:ship:[/x]\x1b[2J\x9b\u202e箱") == 3
    assert r'"[bold]:ship:[/x]\u001b[2J\u009b\u202e箱"' in printed


@pytest.mark.parametrize(
    ("kind", "code", "message"),
    [
        ("faults", 2, "Error: The input has 2 faults:\n  bays[0].id: is empty\n  rules: [red]\\x1b\n"),
        ("file", 1, "Error: plan.csv: Permission denied\n"),
        ("bug", 1, "Error: Baywise has a bug: KeyError: 'stack'. BAYWISE_DEBUG=1 shows where; please report it.\n"),
        ("interrupt", 130, ""),
    ],
)
def test_an_error_is_a_message_and_an_exit_code(probe, kind, code, message):
    outcome = run("raise", kind)
    assert (outcome.code, outcome.out, outcome.err) == (code, "", message)


def test_debugging_lets_the_error_through(probe):
    with pytest.raises(KeyError):
        run("raise", "bug", env={"BAYWISE_DEBUG": "1"})


def test_a_wrong_setting_is_named_as_option_and_as_variable():
    outcome = run("worker", env={"BAYWISE_QUEUE": "fast"})
    assert outcome.code == 2
    assert "--queue (BAYWISE_QUEUE): Input should be 'plan' or 'live'" in outcome.err
