import shlex

import pytest

from tests.support.command import run
from tests.support.desk import batch_of, bay_message, hours
from tests.support.stack import Stack


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("suggest")) as running:
        yield running


@pytest.fixture
def batch_id(stack):
    """One move an hour for two bays. The trucks for a and p have the second hour and the fourth."""
    bays = [bay_message("xa|", name="X", block="A"), bay_message("p|h", name="P", block="A")]
    bays[1].stacks[1].containers[0].held = True
    batch = batch_of(bays, {"a": 1, "p": 3}, windows=5)
    batch.blocks.add(id="A", max_moves_per_window=1)
    return stack.settle(stack.submit(batch)).batch_id


def suggest(stack, *words):
    return run("suggest", *words, "--target", stack.target)


def test_the_command_that_it_prints_takes_the_first_slot(stack, batch_id):
    before = stack.result(batch_id)
    shown = suggest(stack, batch_id, "X", "--preferred", "13:00")
    assert [line.split()[:2] for line in shown.out.splitlines() if "–" in line] == [
        ["13:00–14:00", "0"],
        ["11:00–12:00", "0"],
    ]
    assert stack.result(batch_id) == before
    _, *booking = shlex.split(shown.out.partition("To take the first: ")[2])
    assert run(*booking, "--target", stack.target).code == 0
    slots = {
        slot.container_id: hours(slot.start) for plan in stack.result(batch_id).plans for slot in plan.appointments
    }
    assert slots == {"a": 1, "p": 3, "x": 4}


def test_a_truck_that_has_a_slot_is_advised_a_command_that_moves_it(stack, batch_id):
    _, *booking = shlex.split(suggest(stack, batch_id, "a", "--preferred", "13:00").out.partition("the first: ")[2])
    assert "a moves from 10:00 to 13:00" in run(*booking, "--target", stack.target).out


def test_json_holds_the_booking_of_each_slot(stack, batch_id):
    (slot,) = suggest(stack, batch_id, "x", "--max-slots", 1, "--json").json["slots"]
    assert slot["start"] == slot["booking"]["earliest_pickup"] == "2027-01-11T11:00:00Z"


@pytest.mark.parametrize(
    ("words", "code", "said"),
    [
        (["h"], 0, "under a hold"),
        (["nowhere"], 0, "No bay of this batch holds it"),
        (["x", "--earliest", "12:00", "--latest", "13:00"], 0, "raise the shared limit"),
        (["x", "--earliest", "12:00", "--latest", "10:00"], 2, "--latest: is before"),
        (["x", "--preferred", "noon"], 2, "is not a time"),
    ],
)
def test_it_says_why_there_is_no_slot(stack, batch_id, words, code, said):
    shown = suggest(stack, batch_id, *words)
    assert (shown.code, said in " ".join((shown.out + shown.err).split())) == (code, True), shown
