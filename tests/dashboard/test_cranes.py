"""Each crane's day in a real browser: live, and in a report."""

import re
from datetime import datetime

import pytest
from playwright.sync_api import expect

import baywise
from baywise.v1.plan_pb2 import PLAN_STATUS_FEASIBLE
from baywise_client import Client, events
from baywise_dashboard.report import render_result
from tests.support.cranes_for_people import TWO_CRANES, crane_batch
from tests.support.dashboard import MARKUP, Dashboard, at
from tests.support.stack import Stack


def strokes(page, selector):
    """Each as x1, y1, x2, y2, in percent of the plot."""
    path = page.locator(selector).get_attribute("d")
    return [tuple(map(float, found)) for found in re.findall(r"M(\S+) (\S+?)L(\S+) ([\d.]+)", path)]


def open_report(page, folder, batch, result):
    (folder / "report.html").write_text(render_result(batch, result), encoding="utf-8")
    page.goto((folder / "report.html").as_uri())


def test_the_chart_follows_the_crane_without_a_reload(page, tmp_path):
    with (
        Stack(tmp_path) as stack,
        Dashboard(stack.target, tmp_path / "dashboard.log") as dashboard,
        Client(stack.target) as client,
    ):
        result = client.wait(client.submit(crane_batch()).batch_id)
        page.goto(f"{dashboard.url}?batch={result.batch_id}")
        page.evaluate("window.sameDocument = true")
        page.get_by_role("link", name="Crane RTG-1").click()
        steps = result.cranes[0].steps
        expect(page.locator("#steps td.name")).to_have_text([step.bay_id for step in steps])
        expect(page.locator("path.done")).to_have_count(0)

        now = datetime.fromisoformat(at("09:24"))
        far = next(step.move for step in steps if step.move.container_id == "FAR")
        noon, end = (datetime.fromisoformat(at(clock)) for clock in ("12:00", "12:30"))
        client.report(result.batch_id, [events.move_done(far, time=now), events.outage(noon, end, block="A", time=now)])

        expect(page.locator("#done td.prose")).to_have_text(["pick up FAR from stack 1"])
        expect(page.locator("#steps")).not_to_contain_text("FAR")
        ((_, top, ended, _),) = strokes(page, "path.pickup.done")
        assert ended == pytest.approx(10, abs=0.25)  # 24 minutes of four hours
        assert page.locator(".lanes a", has_text="A-17").get_attribute("style") == f"top:{top}%"
        page.get_by_text("Its windows as a table").click()
        expect(page.locator("#day tbody td").last).to_have_text("0 of 30 min")
        assert page.locator(".plot .closed").get_attribute("style") == "left:75.0%;width:12.5%"
        assert page.evaluate("window.sameDocument")
        assert dashboard.get(f"/view?batch={result.batch_id}&crane=RTG-9").status == 404


def test_a_report_draws_travel_to_scale_and_marks_an_overloaded_window(page, tmp_path):
    batch = crane_batch({"id": MARKUP})
    batch.bays[1].position = 3
    result = baywise.solve(batch)
    for plan in result.plans:
        plan.status = PLAN_STATUS_FEASIBLE
        for move in plan.moves:
            move.crane_seconds = 1200  # three trucks from 10:00 then take more than the hour
    page.set_viewport_size({"width": 375, "height": 700})
    open_report(page, tmp_path, batch, result)
    expect(page.locator("#yard header .legend")).to_contain_text("Planned for its crane")
    expect(page.locator("#totals")).not_to_contain_text("Proven")
    first, middle, last = sorted({stroke[1] for stroke in strokes(page, "path.pickup.planned")})
    assert (middle - first) / (last - first) == pytest.approx(2 / 8, abs=0.01)
    trips = strokes(page, "path.travel.planned")
    assert trips[0][1] == last and all(y1 != y2 and x1 < x2 for x1, y1, x2, y2 in trips[:3])
    assert page.locator(".plot .overloaded").get_attribute("style") == "left:25.0%;width:25.0%"
    page.get_by_role("link", name=f"Crane {MARKUP}").click()
    expect(page.locator("h1")).to_have_text(f"Crane {MARKUP}")
    expect(page.locator("#overloads")).to_contain_text("10:00–11:00 needs")
    expect(page.locator("#steps tbody td").first).to_have_text("09:00")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_many_cranes_are_a_table_on_the_overview_and_charts_in_their_own_view(page, tmp_path):
    batch = crane_batch({"id": "RTG-0", "bay_ids": ["A-01"]}, {"id": "RTG-1", "bay_ids": ["A-09"]}, TWO_CRANES[1])
    open_report(page, tmp_path, batch, baywise.solve(batch))
    expect(page.locator("#cranes tbody th")).to_have_text(["RTG-0", "RTG-1", "RTG-2"])
    page.get_by_role("link", name="Draw all 3").click()
    expect(page.locator(".crane .lanes")).to_have_text(["A-01", "A-09", "A-17"])
    page.get_by_role("link", name="A-17").click()
    page.get_by_role("link", name="Crane RTG-2").click()
    expect(page.locator("#steps td.prose")).to_have_text(["pick up FAR from stack 1", "pick up LAST from stack 2"])
