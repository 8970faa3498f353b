"""The live page in a real browser, on a real stack."""

from datetime import datetime
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from baywise.v1.plan_pb2 import MOVE_KIND_PICKUP, MOVE_KIND_RELOCATION, Move
from baywise.v1.yard_pb2 import Batch, Bay
from baywise.wire.times import read_time
from baywise_client import Client, events
from tests.support.command import run
from tests.support.dashboard import MARKUP, ODD_BAY, ODD_NAMES, Dashboard, at, odd_batch, plain_batch
from tests.support.faulty_worker import Faults
from tests.support.service import small_batch
from tests.support.stack import Stack


@pytest.fixture(scope="module")
def faults(tmp_path_factory):
    return Faults(tmp_path_factory.mktemp("faults"))


@pytest.fixture(scope="module")
def stack(browser, tmp_path_factory, faults):
    stack = Stack(tmp_path_factory.mktemp("stack"), worker_command=faults.command, max_attempts=1)
    with stack:
        yield stack


@pytest.fixture(scope="module")
def dashboard(stack):
    with Dashboard(stack.target, stack.folder / "dashboard.log") as dashboard:
        yield dashboard


@pytest.fixture(scope="module")
def client(stack):
    with Client(stack.target) as client:
        yield client


@pytest.fixture
def visit(page, dashboard):
    """Opens a page, and fails the test if that page is ever loaded again."""

    def visit(**query):
        page.goto(f"{dashboard.url}?{urlencode(query)}")
        expect(page.locator("#pulse")).to_have_text("Live")
        page.evaluate("window.sameDocument = true")

    yield visit
    assert page.evaluate("window.sameDocument")


def planned(client, batch):
    return client.wait(client.submit(batch).batch_id)


def time(clock):
    return datetime.fromisoformat(at(clock))


def test_a_late_truck_appears_with_its_changes_marked(page, visit, client):
    batch_id = planned(client, plain_batch()).batch_id
    visit(batch=batch_id, bay="A-01")
    box, slider = page.locator(".box", has_text="BURIED"), page.get_by_role("slider")
    expect(box).to_contain_text("09:30")
    expect(page.locator("#changes")).to_have_count(0)
    slider.press("ArrowRight")

    client.late(batch_id, "BURIED", time("12:00"), time=time("09:00"))

    expect(page.locator("#changes")).to_contain_text("BURIED moves from 09:30 to 12:00")
    expect(page.locator("#changes")).to_contain_text("The truck for BURIED is now expected at 12:00")
    expect(box).to_contain_text("12:00")
    expect(page.locator(".box.changed bdi")).to_have_text(["BURIED"])
    expect(page.locator(".timeline li.changed")).to_contain_text("was 09:30")
    expect(page.locator(".moves .pickup.new time")).to_have_text(["12:00"])
    expect(page.locator(".moves .pickup.dropped time")).to_have_text(["09:30"])
    expect(page.locator("#spoken")).to_contain_text("Bay A-01 has a new plan")
    expect(page.locator(".work h2 small")).to_have_text(str(page.locator(".moves li:not(.dropped)").count()))
    expect(page.locator("#rules")).to_contain_text("counts with its wait")
    # The update leaves the operator's hands where they were.
    expect(slider).to_be_focused()
    expect(slider).to_have_value("1")

    page.get_by_role("link", name="Mon 11 Jan 2027").click()
    expect(page.locator("#replans")).to_contain_text("BURIED moves from 09:30 to 12:00")
    expect(page.locator(".tile.changed > bdi")).to_have_text(["A-01"])


def test_the_drawing_keeps_up_with_the_crane_and_can_be_wound_back(page, visit, client):
    result = planned(client, plain_batch())
    visit(batch=result.batch_id, bay="A-01")
    done = [events.move_done(move, time=time("09:35")) for move in result.plans[0].moves[:2]]
    client.report(result.batch_id, [*done, events.outage(time("12:00"), time("13:00"), block="A", time=time("09:40"))])

    expect(page.locator(".caption")).to_contain_text("Now, after move 2 of 4")
    expect(page.locator(".moves .done")).to_have_count(2)
    expect(page.locator(".heading")).to_contain_text("last event 09:40")
    expect(page.locator(".timeline .closed")).to_have_attribute("style", "left:75.0%;width:25.0%")
    expect(page.locator(".box", has_text="BURIED")).to_be_hidden()
    page.get_by_role("slider").press("Home")
    expect(page.locator(".box", has_text="BURIED")).to_be_visible()
    page.get_by_role("button", name="Now").click()
    expect(page.locator(".box", has_text="BURIED")).to_be_hidden()


def test_news_of_other_bays_leaves_the_drawing_alone(page, visit, client):
    batch_id = planned(client, plain_batch()).batch_id
    visit(batch=batch_id, bay="A-01")
    page.emulate_media(reduced_motion="no-preference")
    page.evaluate(
        """() => {
            document.querySelector("[data-do=on]").click();
            (window.lifting = document.querySelector(".hoist").getAnimations()[0]).pause();
        }"""
    )
    client.late(batch_id, "ALONE", time("12:30"), time=time("09:05"))
    expect(page.locator(".heading")).to_contain_text("last event 09:05")
    assert page.evaluate("window.lifting.playState") == "paused"


def test_progress_workers_queues_and_failures_are_live(page, visit, client, faults):
    visit()
    expect(page.locator("#workers tbody tr")).to_have_count(2)
    with faults("error", "B001"):
        with faults("slow", "B002"):
            batch_id = client.submit(small_batch(3)).batch_id
            row = page.locator(f"#batch-{batch_id}")
            expect(row).to_contain_text("Planning")
            expect(page.locator("#workers")).to_contain_text("Bay B002")
            expect(page.locator("#queues tr", has_text="batches").locator("td")).to_contain_text(["1", "1", "1"])
            expect(page.locator("#failures")).to_contain_text("the test's own fault")
            row.get_by_role("link").click()
            expect(page.locator(".tile.solving > bdi")).to_have_text(["B002"])
            expect(page.locator(".heading .progress")).to_contain_text("1 of 3 bays finished")
        expect(page.locator("h1")).to_contain_text("Settled")
    expect(page.locator("#failures")).to_contain_text("Bay B001, after 1 attempt")
    page.get_by_role("link", name="Bays and jobs").click()
    expect(page.locator("tr", has_text="B001")).to_contain_text("the test's own fault")

    client.retry(batch_id)
    expect(page.locator("#bays .state")).to_have_text(["Proven optimal"] * 3)


def test_the_saving_is_that_of_the_gateways_comparison(page, visit, client):
    batch = small_batch(3, containers=9)
    compared = client.compare(batch)
    timed, total = compared.timed, compared.total
    visit(batch=planned(client, batch).batch_id)
    seconds = [f"{side.crane_seconds_per_truck:.0f} s" for side in (timed.practice, timed.rules, timed.baywise)]
    expect(page.locator(".versus").nth(1).locator("b")).to_have_text(seconds)
    expect(page.locator("#saving")).to_contain_text("The batch names no crane, so one is assumed")
    assert total.saved_relocations > 0
    untimed = [f"{total.practice_relocations.mean:.1f}", str(total.planned.relocations)]
    expect(page.locator("#untimed tbody tr").first.locator("td")).to_have_text(untimed)


def test_a_request_that_is_withdrawn_leaves_the_declined_list(page, visit, client):
    batch = plain_batch()
    batch.bays[1].stacks[0].containers[0].held = True
    batch_id = planned(client, batch).batch_id
    visit(batch=batch_id, view="declined")
    expect(page.locator("tbody th")).to_have_text(["LOST", "ALONE"])
    client.cancelled(batch_id, "ALONE", time=time("09:00"))
    expect(page.locator("tbody th")).to_have_text(["LOST"])


def test_ids_with_markup_stay_text_through_search_links_and_updates(page, visit, client):
    batch_id = planned(client, odd_batch()).batch_id
    visit(batch=batch_id)
    expect(page.locator(".tile > bdi")).to_have_text([ODD_BAY, MARKUP])
    page.get_by_role("combobox").fill("コンテナ")
    page.get_by_role("option").click()
    expect(page.locator("h1 bdi")).to_have_text(ODD_BAY)
    expect(page.locator(".box bdi")).to_have_text(ODD_NAMES)
    expect(page.locator(".box.selected bdi")).to_have_text(ODD_NAMES[3])

    client.late(batch_id, MARKUP, time("12:00"), time=time("09:00"))
    expect(page.locator("#changes")).to_contain_text(f"{MARKUP} moves from 10:00 to 12:00")
    expect(page.locator("img, #forged, main script")).to_have_count(0)
    page.go_back()
    expect(page.locator("#replans")).to_contain_text(MARKUP)
    expect(page.locator("img, #forged, main script")).to_have_count(0)


def test_the_page_outlives_the_gateway_and_catches_up(page, visit, client, stack):
    batch_id = planned(client, plain_batch()).batch_id
    visit(batch=batch_id, bay="A-01")
    stack.gateways[0].kill()
    try:
        expect(page.locator("#lost")).to_contain_text("What you see may be out of date.")
        expect(page.locator("#pulse")).to_have_text("Reconnecting")
        expect(page.locator(".box")).to_have_count(5)
    finally:
        stack.start()
    client.late(batch_id, "BURIED", time("12:00"), time=time("09:00"))
    expect(page.locator("#changes")).to_contain_text("BURIED moves from 09:30 to 12:00")
    expect(page.locator("#lost")).to_be_empty()

    client.delete(batch_id)
    expect(page.locator("h1")).to_have_text("Nothing here")


def test_signing_in_and_out(page, client, stack):
    batch_id = planned(client, plain_batch()).batch_id
    gateway = stack.add_gateway(read_tokens="reader-s3cret").start()
    with Dashboard(gateway.target, stack.folder / "guarded.log") as guarded:
        page.goto(f"{guarded.url}?batch={batch_id}&bay=A-01")
        page.get_by_label("Token").fill("guess")
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_have_text("The gateway does not accept this token.")
        page.get_by_label("Token").fill("reader-s3cret")
        page.keyboard.press("Enter")
        expect(page.locator(".box")).to_have_count(5)
        page.reload()
        expect(page.locator(".box")).to_have_count(5)
        assert "s3cret" not in page.url + str(page.context.storage_state()) + guarded.log

        page.get_by_role("button", name="Sign out").click()
        expect(page.locator("h1")).to_have_text("Sign in")
        page.reload()
        expect(page.get_by_label("Token")).to_be_focused()


def test_a_bays_story_has_its_parked_retracted_and_quiet_events(page, visit, client):
    batch_id = planned(client, plain_batch()).batch_id
    visit(batch=batch_id, bay="A-01")
    expect(page.locator("#events")).to_have_count(0)

    def report(event):
        return client.report(batch_id, [event], allow_partial=True)

    assert not report(events.hold_changed("BASE", True, time=time("09:00"), event_id="hold")).replanning_bay_ids
    expect(page.locator(".box", has_text="BASE")).to_have_attribute("title", "BASE · no pickup planned · held")
    assert not report(events.outage(time("12:30"), time("13:00"), block="A", time=time("09:00"))).replanning_bay_ids
    expect(page.locator("#events li").first).to_contain_text("Block A has no crane from 12:30 to 13:00.")
    expect(page.locator(".timeline .backdrop .closed")).to_have_count(1)

    pickup = Move(container_id="BURIED", kind=MOVE_KIND_PICKUP)
    report(events.move_done(pickup, time=time("09:20"), event_id=MARKUP))
    expect(page.locator("#parked")).to_contain_text("BURIED at 09:20")
    expect(page.locator("#events li.parked")).to_contain_text("COVER")
    report(events.retracted("hold", time=time("09:21")))
    expect(page.locator("#events s")).to_have_text("BASE is put under a hold.")
    report(events.retracted(MARKUP, time=time("09:21")))
    expect(page.locator("#parked")).to_have_count(0)
    expect(page.locator("#events li.retracted code")).to_have_text([MARKUP, "hold"])


@pytest.mark.parametrize("cranes", [[], [{"id": "RTG-1"}]])
def test_a_bay_that_is_opened_appears_and_takes_a_container(page, visit, client, dashboard, stack, tmp_path, cranes):
    batch = plain_batch()
    batch.blocks.add(id="A", cranes=cranes)
    batch_id = planned(client, batch).batch_id
    visit(batch=batch_id)
    new = Bay(id="A-05", block="A", max_tiers=3, stacks=[{}, {}])
    move = Move(container_id="EARLY", kind=MOVE_KIND_RELOCATION, destination={"stack": 2}, destination_bay_id="A-05")
    client.report(batch_id, [events.bay_added(new, time=time("09:00"), event_id="new")])
    client.report(batch_id, [events.move_done(move, time=time("09:05"), event_id="over")])
    client.wait(batch_id)
    page.locator(".tile", has_text="A-05").click()
    expect(page.locator(".box")).to_contain_text("10:30")
    expect(page.locator("#events li p")).to_have_text(
        ["EARLY is relocated to stack 2 of bay A-05.", "Bay A-05 is opened, with 0 containers in 2 stacks."]
    )
    assert run("report", batch_id, "--out", tmp_path / "day.html", "--target", stack.target).code == 0
    assert "Bay A-05 is opened" in (tmp_path / "day.html").read_text()

    client.report(batch_id, [events.retracted(name, time=time("09:06")) for name in ("new", "over")])
    expect(page.locator("main")).to_contain_text("This batch has no bay A-05.")
    for view in ("", "bays", "cranes", "replans"):
        assert dashboard.get(f"/view?batch={batch_id}&view={view}").status == 200


def test_an_open_page_leads_to_the_batch_that_takes_over(page, dashboard, client):
    batch = small_batch(1)
    old = client.wait(client.submit(batch).batch_id)
    page.goto(f"{dashboard.url}?batch={old.batch_id}")
    expect(page.locator("h1")).to_contain_text("Settled")
    slot = old.plans[0].appointments[0]
    client.report(old.batch_id, [events.truck_arrived(slot.container_id, time=read_time(slot.start))])
    following = Batch(calendar=batch.calendar)
    following.calendar.start.CopyFrom(slot.end)
    new = client.wait(client.submit(following, continues=old.batch_id).batch_id)
    expect(page.locator("h1")).to_contain_text("Continued")
    page.locator("#continued a").click()
    expect(page.locator(".heading")).to_contain_text(f"batch {new.batch_id}")
    page.goto(f"{dashboard.url}?batch={new.batch_id}&bay=B001")
    expect(page.locator("main")).to_contain_text(slot.container_id[-4:])
