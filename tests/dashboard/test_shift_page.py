"""The shift page, whom to tell and the lists, for one morning on a real stack."""

import csv
import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

import baywise
from baywise.v1.plan_pb2 import MOVE_KIND_PICKUP, Move
from baywise.v1.service_pb2 import JOB_STATE_FAILED, BatchSummary, BayStatus, Job
from baywise.wire.batch import read_calendar
from baywise_client import Client, events
from baywise_dashboard.report import render_report
from baywise_dashboard.views.shift import present
from tests.support.command import run
from tests.support.cranes_for_people import crane_batch
from tests.support.dashboard import MARKUP, Dashboard, at, bay
from tests.support.stack import Stack


def time(clock):
    return datetime.fromisoformat(at(clock))


@pytest.fixture(scope="module")
def stack(browser, tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("stack")) as stack:
        yield stack


@pytest.fixture(scope="module")
def dashboard(stack):
    with Dashboard(stack.target, stack.folder / "dashboard.log") as dashboard:
        yield dashboard


@pytest.fixture
def morning(stack):
    """Block A has a crane, and block B none. Returns the batch's id, and a function that reports events."""
    batch = crane_batch()
    batch.bays.add(**bay("B-01", ["PLAIN"], [], block="B"))
    batch.appointments.add(container_id="PLAIN", preferred=time("12:00"), carrier=MARKUP)
    batch.labels.add(pattern="{block}{bay:3}{stack:A}.{tier}")
    for request in batch.appointments:
        request.reference = f"R-{request.container_id}"
        if request.container_id == "NEAR":
            request.carrier, request.latest_pickup.seconds = "Dune", request.latest_pickup.seconds + 3600
    with Client(stack.target) as client:
        batch_id = client.wait(client.submit(batch).batch_id).batch_id
        yield batch_id, lambda *news: client.wait(batch_id, resume_token=client.report(batch_id, news).resume_token)


def outage(clock):
    return events.outage(time("11:00"), time("12:00"), bay_id="A-01", time=time(clock))


def test_the_shift_page_follows_the_morning(page, dashboard, morning):
    batch_id, report = morning
    page.goto(f"{dashboard.url}?batch={batch_id}&view=shift")
    expect(page.locator("#due li")).to_have_text([re.compile("FAR bay A017.*R-FAR.*09:00–09:30", re.S)])
    expect(page.locator("#unserved")).to_contain_text("HELD")

    report(events.truck_arrived("HELD", time=time("09:10")), events.truck_arrived("BURIED", time=time("10:02")))
    crane, block = page.locator("#work section").all()
    expect(crane).to_contain_text("to reach BURIED, whose truck is here")
    covered = Move(container_id="BURIED", kind=MOVE_KIND_PICKUP)
    with Client(dashboard.settings["target"]) as client:
        client.report(batch_id, [events.move_done(covered, time=time("10:03"))], allow_partial=True)
    report(outage("10:14"))

    expect(page.locator("#here li")).to_have_text([re.compile(x, re.S) for x in ("HELD.*1 h 4 min", "BURIED.*12 min")])
    expect(page.locator("#overdue li")).to_have_text([re.compile("FAR.*44 min.*slot ended 09:30", re.S)])
    expect(page.locator("#obstacles")).to_contain_text("under a hold")
    expect(page.locator("#broken")).to_contain_text(re.compile("NEAR.*Dune.*11:[03]0 → 12:00"))
    expect(page.locator("#parked")).to_contain_text("covered by COVER in bay A001")
    expect(crane).not_to_contain_text("BURIED")  # the parked report says that it has been lifted
    expect(block).to_contain_text("Bay B001: pick up PLAIN")
    for width in (1280, 800, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.locator("#proofs a").click()
    expect(page.locator("#totals")).to_contain_text("Proven optimal")


def test_whom_to_tell_is_live_and_narrows_to_a_time(page, dashboard, morning):
    batch_id, report = morning
    page.goto(f"{dashboard.url}?batch={batch_id}&view=tell")
    expect(page.locator("#tell")).to_contain_text("Nobody to tell")
    report(outage("09:05"))
    report(events.truck_eta("PLAIN", time("12:40"), time=time("09:10")))
    expect(page.locator("#tell h3")).to_have_text([MARKUP, "Dune"])
    expect(page.locator(".call").last).to_contain_text(re.compile("R-NEAR.*11:[03]0 → 12:00.*crane outage", re.S))
    page.locator("#since").get_by_text("09:10").click()
    expect(page.locator("#tell h3")).to_have_text([MARKUP])
    assert "NEAR" in dashboard.get(f"/view?batch={batch_id}&view=tell&since=09:05").text
    assert dashboard.get(f"/view?batch={batch_id}&view=tell&since=soon").status == 404


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return {row["Container"]: row for row in csv.DictReader(file)}


def test_the_command_and_the_lists_tell_the_same(stack, morning, tmp_path):
    batch_id, report = morning

    def baywise(command, *options):
        return run(command, batch_id, "--target", stack.target, *options)

    def told(*options):
        return [notice["container_id"] for notice in baywise("tell", "--json", *options).json["notices"]]

    report(outage("09:05"))
    assert baywise("export", "--out", tmp_path).code == 0
    report(events.truck_left("FAR", time=time("09:08")), events.truck_eta("PLAIN", time("12:40"), time=time("09:10")))
    assert told() == told("--since", "09:05") == ["PLAIN", "NEAR"]
    for since in ("09:06", tmp_path / "truck-appointments.csv", tmp_path / "truck-appointments.xlsx"):
        assert told("--since", since) == ["PLAIN"]
    summary = "Tell 2 carriers about 2 trucks since the first promises: 2 moved. 1 promise is broken."
    assert baywise("tell").out.startswith(summary)
    for since, fault in (("soon", "is not a time"), (tmp_path / "crane-work.csv", "is not a truck list")):
        assert fault in baywise("tell", "--since", since).err

    baywise("export", "--out", tmp_path, "--since", tmp_path)
    listed = rows(tmp_path / "truck-appointments.csv")
    assert [[listed[name][column] for column in ("Status", "Change", "Was")] for name in ("FAR", "NEAR", "PLAIN")] == [
        ["Collected", "Collected", ""],
        ["Confirmed", "Unchanged", ""],
        ["Confirmed", "Moved", "2027-01-11 12:00"],
    ]
    assert list(rows(tmp_path / "whom-to-tell.csv")) == ["PLAIN"]
    baywise("export", "--out", tmp_path, "--since", tmp_path)
    assert rows(tmp_path / "whom-to-tell.csv") == {}


def test_a_carrier_sees_no_other_container_and_no_field(stack, morning, tmp_path):
    batch_id, report = morning
    report(outage("09:05"), events.truck_eta("BURIED", time("12:10"), time=time("09:06")))
    gateway = batch_id, "--target", stack.target
    assert "BURIED" in run("tell", *gateway, "--json").json["notices"][0]["cause"]  # of Dune's truck
    for carrier, others in (("Dune", "BURIED|COVER"), ("Kobe Haulage", "NEAR|COVER")):
        run("export", *gateway, "--carrier", carrier, "--format", "csv", "--out", tmp_path / carrier)
        texts = [path.read_text() for path in (tmp_path / carrier).iterdir()]
        texts.append(run("tell", *gateway, "--carrier", carrier).out)
        assert len(texts) == 3 and not re.search(f"{others}|_", "".join(texts))
    assert "latest pickup time" in rows(tmp_path / "Kobe Haulage/truck-appointments-kobe-haulage.csv")["BURIED"]["Note"]


def test_promises_that_a_continuing_batch_changes_are_listed_with_the_earlier_ones(stack, dashboard, morning):
    batch_id, report = morning
    report(events.truck_eta("PLAIN", time("12:40"), time=time("09:10")))
    with Client(stack.target) as client:
        fresh = client.input(batch_id)
        fresh.bays[0].closed.add(start=time("11:00"), end=time("12:00"))
        del fresh.bays[2].stacks[1].containers[:]  # LAST
        new_id = client.wait(client.submit(fresh, continues=batch_id).batch_id).batch_id
    notices = run("tell", new_id, "--json", "--target", stack.target).json["notices"]
    kinds = {notice["container_id"]: notice["kind"] for notice in notices}
    assert kinds == {"PLAIN": "Moved", "NEAR": "Moved", "LAST": "Slot lost"}
    assert "about 3 trucks" in dashboard.get(f"/view?batch={new_id}&view=tell").text


def test_failed_bays_and_overloaded_windows_need_a_decision(page, tmp_path):
    batch = crane_batch(
        crane={"handling_seconds": 600, "gantry_start_seconds": 600, "gantry_seconds_per_position": 120}
    )
    result = baywise.solve(batch)
    bays = [BayStatus(bay=bay, plan=plan) for bay, plan in zip(batch.bays, result.plans, strict=True)]
    bays[1].job.MergeFrom(Job(bay_id="A-09", state=JOB_STATE_FAILED, error="out of memory"))
    (path := tmp_path / "report.html").write_text(render_report(batch, result, bays, BatchSummary()))
    page.goto(f"{path.as_uri()}#view=shift")
    expect(page.locator("#failed li")).to_have_text("Bay A-09out of memory")
    expect(page.locator("#overloaded li")).to_contain_text("Crane RTG-110:00–11:00 needs")
    expect(page.locator("#work")).to_contain_text("Next, as planned")


def test_waiting_follows_the_wall_clock_only_on_the_day():
    calendar, clock = read_calendar(crane_batch().calendar), time("10:00")
    assert present(calendar, clock, time("10:20") + timedelta(seconds=30)) == time("10:20")
    assert (
        present(calendar, clock, time("09:50")) == present(calendar, clock, datetime(2030, 1, 1, tzinfo=UTC)) == clock
    )
