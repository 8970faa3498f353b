"""A fresh export at noon, and Baywise's own truck list read back."""

from datetime import datetime

import pytest

from baywise import import_batch
from baywise.wire.times import read_time
from tests.support.command import run
from tests.support.stack import Stack
from tests.support.terminal import APPOINTMENTS, FIRST, FOURTH, SECOND, THIRD, YARD, TerminalFiles, listing

at = datetime.fromisoformat


@pytest.fixture(scope="module")
def baywise(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("stack")) as stack:
        yield lambda *arguments: run(*arguments, env={"BAYWISE_TARGET": stack.target, "COLUMNS": "200"})


@pytest.fixture
def files(tmp_path):
    return TerminalFiles(tmp_path)


def options(files, **contents):
    return [
        word
        for pair in zip(("--yard", "--appointments", "--terminal"), files.write(**contents), strict=True)
        for word in pair
    ]


def slots(result):
    return {slot["container_id"]: slot["start"] for plan in result["plans"] for slot in plan.get("appointments", ())}


def promises(batch):
    return {r.container_id: read_time(r.promised_start) for r in batch.appointments if r.HasField("promised_start")}


def test_a_fresh_export_keeps_the_promises_and_says_what_changed(baywise, files):
    old = baywise("submit", *options(files), "--wait", "--json").json
    fresh = APPOINTMENTS + f"{SECOND},Quay Lane,2027-04-03 15:00,,\n"
    yard = YARD.replace(f"{FOURTH},45G1,Yard,Y-A1.06.02.1", f"{FOURTH},45G1,Yard,Y-A1.02.02.1")
    arguments = [
        "submit",
        "--continues",
        "latest",
        "--request-id",
        "noon",
        *options(files, yard=yard, appointments=fresh),
    ]
    said = baywise(*arguments)
    new = baywise("result", "latest", "--json").json
    assert f"Batch {new['batch_id']} has taken over from batch {old['batch_id']}." in said.out
    assert "1 slot given. No promise is broken." in said.out and f"{SECOND} gets a slot at" in said.out
    assert slots(old).items() < slots(new).items()
    assert baywise(*arguments).out == said.out
    assert SECOND in baywise("tell", "latest").out and FIRST not in baywise("tell", "latest").out
    for command in ("watch", "result"):
        answer = baywise(command, old["batch_id"])
        assert f"Batch {new['batch_id']} has taken over" in answer.out + answer.err
    assert f"is continued by batch {new['batch_id']}" in baywise("tick", old["batch_id"]).err
    assert baywise("submit", "--continues", "", *options(files)).code == 2


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_an_exported_truck_list_is_read_back_as_promises(baywise, files, tmp_path, kind):
    wishes = listing(
        "2027-04-03 13:00;;", "2027-04-03 07:00;;", "2027-04-03 09:00;18:00;", column="Preferred;Not before;Ref"
    )
    result = baywise("submit", *options(files, appointments=wishes), "--wait", "--json").json
    assert baywise("export", "latest", "--out", tmp_path / "out", "--format", kind).code == 0
    yard, _, terminal = files.write()
    batch, warnings = import_batch(yard, tmp_path / "out" / f"truck-appointments.{kind}", terminal)
    assert promises(batch) == {name: at(start) for name, start in slots(result).items()}
    assert set(promises(batch)) == {FIRST, SECOND} and len(batch.appointments) == 3
    assert not [warning for warning in warnings if "truck-appointments" in warning]


def test_a_list_may_give_only_promised_slots(files):
    batch, _ = files.read(appointments=listing("2027-04-03 11:30-12:00", column="Confirmed slot"))
    assert promises(batch) == {FIRST: at("2027-04-03T09:30Z")}
    assert "has no time of day" in files.faults(appointments=listing("2027-04-03", column="Confirmed slot"))


def test_only_the_confirmed_rows_of_an_exported_list_are_promises(files):
    rows = [
        f"{FIRST},Confirmed,2027-04-03 11:30,2027-04-03 12:00,2027-04-02 15:00",
        f"{SECOND},Draft,2027-04-03 10:00,2027-04-03 10:30,2027-04-03 10:00",
        f"{THIRD},Collected,2027-04-03 08:00,2027-04-03 08:30,2027-04-03 08:00",
        f"{FOURTH},Declined,,,",
    ]
    batch, warnings = files.read(appointments="\n".join(["Container,Status,From,Until,Preferred", *rows]))
    assert promises(batch) == {FIRST: at("2027-04-03T09:30Z")}
    assert [request.container_id for request in batch.appointments] == [FIRST, SECOND]
    assert THIRD in " ".join(warnings) and FOURTH in " ".join(warnings)
