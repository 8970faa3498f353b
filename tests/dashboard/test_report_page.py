"""The views in a real browser, from a report on disk."""

from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

import baywise
from baywise.studies.generator import Recipe, generate
from baywise_dashboard.report import render_result
from baywise_dashboard.views import places
from tests.support.dashboard import MARKUP, ODD_BAY, ODD_NAMES, batch_of, bay, odd_batch, plain_batch


@pytest.fixture
def show(page, tmp_path):
    def show(batch, **place):
        result = baywise.solve(batch)
        path = tmp_path / "report.html"
        path.write_bytes(render_result(batch, result).encode())
        page.goto(f"{path.as_uri()}#{urlencode(place)}")
        return result

    return show


def drawn(page):
    """What the eye sees over each label on the ground, bottom first."""
    boxes = [(box.bounding_box(), box.locator("bdi").inner_text()) for box in page.locator(".box:visible").all()]
    boxes.sort(key=lambda found: -found[0]["y"])
    columns = [label.bounding_box() for label in page.locator(".ground li").all()]
    return [[name for box, name in boxes if 0 <= box["x"] - column["x"] < column["width"]] for column in columns]


def test_the_overview_in_the_batchs_local_time(page, show):
    show(plain_batch())
    expect(page.locator(".heading")).to_contain_text("09:00–13:00, Asia/Tokyo time")
    expect(page.locator(".figure dd:not(.note)")).to_contain_text(["4", "1", "0.00"])
    page.get_by_text("As a table").click()
    rows = ["09:00–10:00112", "10:00–11:00101", "11:00–12:00101", "12:00–13:00101"]
    expect(page.locator("#load tbody tr")).to_have_text(rows)
    expect(page.locator("#declined tbody tr")).to_contain_text(["No bay of this batch holds it"])


def test_the_slider_plays_the_moves_by_keyboard(page, show):
    show(plain_batch(), bay="A-01")
    second = ["BASE", "MSKU0382146", "EARLY"]
    assert drawn(page) == [["BURIED", "COVER"], second, [], []]
    slider = page.get_by_role("slider")
    slider.press("ArrowRight")
    assert drawn(page) == [["BURIED"], second, ["COVER"], []]
    assert "relocate COVER from stack 1 to stack 3" in slider.get_attribute("aria-valuetext")
    slider.press("ArrowRight")
    assert drawn(page) == [[], second, ["COVER"], ["BURIED"]]
    slider.press("End")
    assert drawn(page) == [[], ["BASE"], ["COVER"], ["MSKU0382146"]]
    slider.press("Home")
    assert drawn(page) == [["BURIED", "COVER"], second, [], []]


def test_play_runs_to_the_end_with_the_lane_on_its_own_side(page, show):
    page.emulate_media(reduced_motion="no-preference")
    page.clock.install(time=0)
    batch = plain_batch()
    batch.bays[0].truck_lane = "TRUCK_LANE_BEFORE_FIRST"
    show(batch, bay="A-01")
    page.clock.pause_at(3600)
    page.get_by_role("button", name="Play the moves").click()
    expect(page.get_by_role("button", name="Pause")).to_be_visible()
    page.clock.run_for(10_000)
    expect(page.get_by_role("button", name="Play the moves")).to_be_visible()
    page.evaluate("document.getAnimations().forEach((animation) => animation.finish())")
    assert drawn(page) == [["MSKU0382146"], [], ["BASE"], ["COVER"]]


def test_later_pickups_are_darker_and_arrows_move_between_containers(page, show):
    show(plain_batch(), bay="A-01")
    colour = "box => getComputedStyle(box).backgroundColor.match(/\\d+/g).map(Number)"
    shades = [page.locator(".box", has_text=name).evaluate(colour) for name in ("BURIED", "EARLY", "MSKU0382146")]
    lightness = [0.3 * red + 0.59 * green + 0.11 * blue for red, green, blue in shades]
    assert lightness[0] > lightness[1] + 20 > lightness[2] + 40

    page.get_by_role("link", name="Next bay").focus()
    for key in ("Tab", "ArrowUp", "ArrowRight"):
        page.keyboard.press(key)
    expect(page.locator(".chosen")).to_have_text("MSKU0382146 · pickup 11:00–11:30 · preferred 11:00 · Kobe Haulage")
    expect(page.locator(".timeline .selected")).to_contain_text("MSKU0382146")


def test_the_timeline_sets_the_preferred_time_against_the_slot(page, show):
    batch = plain_batch()
    batch.appointments[2].preferred.seconds -= 3600
    show(batch, bay="A-01")
    row = page.locator(".timeline li", has_text="MSKU0382146")
    expect(row.locator(".given")).to_have_text("11:00–11:30 preferred 10:00")
    track, wish, slot = (row.locator(part).bounding_box() for part in (".track", ".wish", ".slot"))
    assert (wish["x"] + wish["width"] / 2 - track["x"]) / track["width"] == pytest.approx(1 / 4, abs=0.005)
    assert (slot["x"] - track["x"]) / track["width"] == pytest.approx(2 / 4, abs=0.005)


def test_search_takes_numbers_as_people_type_them(page, show):
    show(plain_batch())
    page.keyboard.type("/msku 038214-6")
    expect(page.get_by_role("option")).to_contain_text("Bay A-01, stack 2, tier 2 · pickup 11:00–11:30")
    page.keyboard.press("Enter")
    expect(page.locator(".box.selected")).to_contain_text("MSKU0382146")
    page.keyboard.type("/kobe")
    expect(page.get_by_role("option")).to_have_count(5)
    page.keyboard.press("ArrowUp")
    page.keyboard.press("Enter")
    expect(page.locator("tr.selected th")).to_have_text("LOST")
    page.keyboard.type("/nowhere")
    expect(page.locator("#found")).to_have_text("Nothing in this batch matches.")
    page.go_back()
    expect(page.locator("h1")).to_contain_text("Bay A-01")


def test_the_pages_and_the_search_use_the_terminals_labels(page, show):
    batch = plain_batch()
    batch.labels.add(pattern="{block}{bay:3}{stack:A}.{tier}")
    batch.blocks.add(id="A").cranes.add(id="RTG")
    batch.import_warnings.append("yard.csv: row 7 is skipped.")
    show(batch)
    expect(page.locator(".tile bdi")).to_have_text(["A001", "A003"])
    expect(page.locator("#warnings")).to_contain_text("yard.csv: row 7 is skipped.")
    for typed in ("A003", "a-03", "a001b2", "A001B.2"):
        page.keyboard.press("Escape")
        page.keyboard.type(f"/{typed}")
        expect(page.get_by_role("option").first).to_contain_text("A001B.2 · pickup" if "1" in typed else "A003Bay")
    page.keyboard.press("Enter")
    expect(page.locator(".box.selected")).to_contain_text("MSKU0382146")
    expect(page.locator("h1")).to_contain_text("Bay A001")
    expect(page.locator(".ground li")).to_have_text(["A", "B", "C", "Truck"])
    expect(page.locator(".moves li").first).to_contain_text("A001A.2 → A001C.1")
    page.get_by_role("link", name="Crane RTG").click()
    expect(page.locator(".steps")).to_contain_text("relocate COVER from A001A.2 to A001C.1")


def test_stacking_rules_are_drawn(page, show):
    reefer = {"id": "REEFER", "needs": ["power"], "length_feet": 40}
    others = [{"id": "HELD", "held": True, "length_feet": 20}, {"id": "WIDE", "nothing_on_top": True}]
    stacks = {"containers": [reefer], "provides": ["power"]}, others, {"max_tiers": 0}, {"max_tiers": 1}
    show(batch_of([bay("R", *stacks)], {"HELD": "10:00"}), bay="R")
    expect(page.locator(".barred")).to_have_text(["closed", "max 1"])
    closed, limited = (part.bounding_box()["height"] for part in page.locator(".barred").all())
    assert limited / closed == pytest.approx(2 / 3, abs=0.01)
    expect(page.locator(".ground li").first.get_by_role("img")).to_have_accessible_name("provides power")
    for name, icon in ("REEFER", "power"), ("HELD", "held"), ("WIDE", "topmost"):
        expect(page.locator(".box", has_text=name).locator("use")).to_have_attribute("href", f"#i-{icon}")
    expect(page.locator(".box small")).to_have_text(["40\u2032", "20\u2032"])
    expect(page.locator(".timeline li")).to_contain_text("under a hold")


def test_load_is_drawn_against_block_and_gate_limits(page, show):
    batch = plain_batch()
    batch.bays[1].block = "B"
    batch.blocks.add(id="A", max_moves_per_window=2)
    batch.gate.max_pickups_per_window = 2
    show(batch)

    def share_of_limit(chart):
        floor, line = chart.locator(".plot").bounding_box(), chart.locator(".plot .limit").bounding_box()
        top = chart.locator(".column i").first.bounding_box()["y"]
        bottom = floor["y"] + floor["height"]
        return (bottom - top) / (bottom - line["y"])

    block, gate = page.locator(".block", has_text="Block A"), page.locator("#trucks")
    expect(block).to_contain_text("Block limit, 2 moves")
    expect(block.locator(".column.full")).to_have_count(1)
    assert share_of_limit(block) == pytest.approx(1, abs=0.05)
    expect(gate).to_contain_text("Gate limit, 2 pickups")
    assert share_of_limit(gate) == pytest.approx(0.5, abs=0.05)


def test_ids_with_markup_stay_text(page, show):
    show(odd_batch())
    for tab in ("Declined", "Bays", "Overview"):
        page.locator(".tabs").get_by_role("link", name=tab).click()
        expect(page.locator("main")).to_contain_text(ODD_BAY)
        expect(page.locator("img, #forged, main script")).to_have_count(0)
    page.get_by_role("combobox").fill("<img")
    expect(page.get_by_role("option").first.locator("bdi")).to_have_text(MARKUP)
    page.keyboard.press("Enter")
    expect(page).to_have_title(f"Bay {ODD_BAY} · Baywise")
    expect(page.locator(".box bdi")).to_have_text(ODD_NAMES)
    expect(page.locator(".chosen")).to_contain_text("\\u202eevil\\n")
    page.get_by_role("slider").press("ArrowRight")
    expect(page.locator(".caption")).to_contain_text(ODD_NAMES[1])
    expect(page.locator("img, #forged, main script")).to_have_count(0)


def test_long_lists_come_in_pages(page, show, monkeypatch):
    monkeypatch.setattr(places, "ROWS_A_PAGE", 2)
    show(batch_of([bay(f"B{number}", []) for number in range(5)], {}), view="bays")
    page.get_by_role("navigation", name="Pages").get_by_role("link", name="3").click()
    expect(page.locator("tbody th")).to_have_text(["B4"])


def test_a_large_bay_fits_a_tablet(page, show):
    page.set_viewport_size({"width": 768, "height": 1024})
    recipe = Recipe(stacks=12, tiers=7, containers=60, ratio=0.2, windows=48, lifelike=True, time_limit=0.01)
    show(generate(1, recipe), bay="B001")
    expect(page.locator(".box")).to_have_count(60)
    spills = "all => all.filter((it) => it.scrollWidth > it.clientWidth + 1).map((it) => it.className)"
    assert page.locator("html, .scroll, .box").evaluate_all(spills) == []
    cut_off = "all => all.filter((it) => it.scrollHeight > it.clientHeight + 3).map((it) => it.textContent)"
    assert page.locator(".box, .box bdi").evaluate_all(cut_off) == []
