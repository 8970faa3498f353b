"""Advice in a message names a command, an option, a variable or a setting that exists."""

import ast
import re
from functools import cache
from pathlib import Path

import pytest

from baywise.files.settings import Terminal
from baywise_cli.catalogue import COMMANDS
from baywise_cli.commands._reporting import with_commands
from baywise_cli.root import _Commands, variable_of

ROOT = Path(__file__).parents[2]
SOURCES = [path for part in ("core", "clients", "services", "workers") for path in (ROOT / part).rglob("*")]
OPTION = re.compile(r"(?<![\w-])--[a-z][a-z-]*[a-z]\b(?!:\{?\{|:\d)")
OF_OTHER_PROGRAMS = ("store/tickets.py", "stack/store.py")  # RQ's and the store's own options


@cache
def texts():
    """Every text in the product with its file. A value within one is written as X."""
    found = []
    for path in SOURCES:
        if path.suffix == ".html":
            found += [(path, f"`{code}`") for code in re.findall(r"<code>(.*?)</code>", path.read_text())]
        elif path.suffix == ".py" and path.parent.name != "v1":
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.JoinedStr):
                    found.append((path, "".join(p.value if isinstance(p, ast.Constant) else "X" for p in node.values)))
                elif isinstance(node, ast.Constant) and isinstance(node.value, str) and " " in node.value:
                    found.append((path, node.value))
    return found


@cache
def options():
    """By command."""
    built = {entry.name: _Commands().get_command(None, entry.name) for entry in COMMANDS}
    return {name: {o for p in each.params for o in (*p.opts, *p.secondary_opts)} for name, each in built.items()}


def test_a_command_that_is_named_exists_and_has_the_options_named_with_it():
    named = [each for _, text in texts() for each in re.findall(r"`baywise ([a-z][a-z-]*)([^`]*)`", text)]
    assert len(named) > 30
    assert {name for name, _ in named} <= options().keys()
    assert [(name, rest) for name, rest in named if not {*OPTION.findall(rest)} <= options()[name]] == []


def test_an_option_or_variable_that_is_named_exists():
    known = {"--help", "--version"}.union(*options().values())
    variables = {"BAYWISE_ALL_MESSAGES", "BAYWISE_DEBUG", "BAYWISE_SOME_NAME", "BAYWISE_X", *map(variable_of, known)}
    own = [text for path, text in texts() if not path.as_posix().endswith(OF_OTHER_PROGRAMS)]
    assert {name for text in own for name in OPTION.findall(text)} - known == {"--some-name"}
    assert {name for text in own for name in re.findall(r"BAYWISE_[A-Z_]*[A-Z]\b", text)} - variables == set()


def test_a_setting_that_is_named_exists():
    sections = {name: getattr(field.annotation, "model_fields", None) for name, field in Terminal.model_fields.items()}
    pattern = re.compile(r"(?<![\w.`/-])(day|yard|rules|live|yard_export|appointments)\.([a-z_]+)")
    own = [text for path, text in texts() if path.parent.name in ("files", "times", "commands")]
    named = {each for text in own for each in pattern.findall(text) if each[1] not in ("csv", "xlsx")}
    assert len(named) > 5 and [(section, key) for section, key in named if key not in sections[section]] == []


@pytest.mark.parametrize(
    ("advice", "commands"),
    [
        ("A has no request: it was cancelled. Send a booked event first", ["book"]),
        ("check the number, or send a bay_snapshot of its bay", ["event"]),
        ("cancel it first, or send a truck_eta or a rebooked event", ["no-show", "late", "rebook"]),
        ("If that is right, send a tick first", ["tick"]),
    ],
)
def test_advice_to_send_an_event_names_its_command(advice, commands):
    assert re.findall(r"`baywise (\S+)`", with_commands(advice)) == commands
    assert {*commands} <= options().keys()
