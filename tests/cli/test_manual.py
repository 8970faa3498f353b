"""The manual covers what exists, and its examples run."""

import re
from contextlib import chdir
from pathlib import Path

import baywise
from baywise.settings import GatewaySettings, WorkerSettings
from baywise_cli.catalogue import COMMANDS
from tests.support.command import run
from tests.support.stack import Stack

ROOT = Path(__file__).parents[2]


def page(name):
    (path,) = (ROOT / "docs").glob(f"*/{name}.md")
    return path.read_text()


def test_every_command_is_in_the_manual():
    assert [entry.name for entry in COMMANDS if not re.search(f"`{entry.name}[ `]", page("commands"))] == []


def test_every_setting_is_in_the_manual():
    names = {*GatewaySettings.model_fields, *WorkerSettings.model_fields}
    assert [name for name in names if f"`--{name.replace('_', '-')}`" not in page("settings")] == []


def test_the_clients_examples_run(tmp_path, capsys):
    with Stack(tmp_path) as stack, chdir(ROOT):
        for example in re.findall(r"```python\n(.*?)```", page("python"), re.DOTALL):
            exec(example.replace("127.0.0.1:50051", stack.target), {})
    printed = capsys.readouterr().out
    assert " moves from 09:00 to " in printed
    assert re.fullmatch(r"\w+ \d+", printed.splitlines()[-1])


def test_the_tradeoff_example_is_what_a_run_prints():
    (shown,) = re.findall(
        r"\$ baywise tradeoff examples/thesis-4.4.2.json\n(.*?)```", page("measure-the-saving"), re.DOTALL
    )
    example = ROOT / "examples" / "thesis-4.4.2.json"
    assert run("tradeoff", example, "--time-limit", 600).out.split() == shown.split()


def test_the_integration_example_works_a_plan_off():
    (example,) = re.findall(r"```python\n(remaining = .*?)```", page("connect-a-terminal"), re.DOTALL)
    plan = baywise.solve(baywise.read_batch(ROOT / "examples" / "thesis-4.4.2.json")).plans[0]
    trucks = [appointment.container_id for appointment in plan.appointments]
    for arrived, expected in ([], 0), (trucks, len(plan.moves)):
        made = []
        names = {"plan": plan, "next_move": baywise.next_move, "lift": made.append}
        exec(example.replace('["TGHU2489222"]', repr(arrived)), names)
        assert len(made) == expected
