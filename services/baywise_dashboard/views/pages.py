"""The content of each page, as HTML."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from markupsafe import Markup

from baywise.v1 import service_pb2 as pb
from baywise.wire.batch import read_rules, read_shared_limits
from baywise.yard.shared import is_limited
from baywise_dashboard.snapshot import Snapshot
from baywise_dashboard.views.cranes import CRANES_A_PAGE, CraneChart, crane_charts
from baywise_dashboard.views.event_log import event_log
from baywise_dashboard.views.lists import block_rows, by_block, declined_requests, replanned_bays
from baywise_dashboard.views.load import bay_load, terminal_load
from baywise_dashboard.views.places import Links, NoSuchPlaceError, Paged, Place, page_count
from baywise_dashboard.views.shift import Shift
from baywise_dashboard.views.stage import stage_of
from baywise_dashboard.views.telling import whom_to_tell
from baywise_dashboard.views.templating import render
from baywise_dashboard.views.time_axis import TimeAxis
from baywise_dashboard.views.timeline import trucks_of


def home(status: pb.ServiceStatus, page: pb.ListBatchesResponse, failures: Sequence[pb.Job], *, first: bool) -> Markup:
    return render("home", status=status, page=page, failures=failures, first=first)


def trouble(title: str, cause: str, *, passing: bool = False) -> Markup:
    return render("trouble", title=title, cause=cause, passing=passing)


def sign_in(*, refused: bool) -> Markup:
    return render("sign_in", refused=refused)


def batch_page(snapshot: Snapshot, place: Place, *, live: bool) -> Markup:
    """Raises NoSuchPlaceError."""
    summary = snapshot.summary
    day = TimeAxis(snapshot.batch.calendar, summary.clock if summary.HasField("clock") else None)
    common = {"snapshot": snapshot, "day": day, "live": live, "link": Links(summary.batch_id if live else None)}
    if place.bay is not None:
        return render("bay", **common, **_bay(snapshot, day, place.bay))
    if place.crane is not None:
        if place.crane not in snapshot.zones:
            raise NoSuchPlaceError(f"This batch has no crane {place.crane}.")
        return render("crane", **common, chart=CraneChart(snapshot, day, snapshot.crane_days[place.crane]))
    declined, replanned = declined_requests(snapshot), replanned_bays(snapshot)
    common |= {"view": place.view, "totals": snapshot.totals, "declined": declined, "replanned": replanned}
    match place.view:
        case "":
            return render("overview", **common, **_overview(snapshot, day, place.page))
        case "shift":
            return render("shift", **common, shift=Shift(snapshot, day))
        case "tell":
            return render("tell", **common, **whom_to_tell(snapshot, day, place))
        case "bays":
            return render("bays", **common, paged=Paged(snapshot.bays, place.page))
        case "cranes":
            return render("cranes", **common, paged=Paged(crane_charts(snapshot, day), place.page, CRANES_A_PAGE))
        case "declined":
            return render("declined", **common, paged=Paged(declined, place.page))
        case "replans":
            return render("replans", **common, paged=Paged(replanned, place.page))
    raise NoSuchPlaceError(f"A batch has no view named {place.view}.")


def places_of(snapshot: Snapshot) -> Iterator[Place]:
    """Every page of a batch, its overview first."""
    bays = len(snapshot.bays)
    rows = {"": bays, "bays": bays, "declined": snapshot.totals.declined, "replans": len(replanned_bays(snapshot))}
    rows |= {"shift": 1, "tell": len(snapshot.bookings.since())}
    for view, number in rows.items():
        yield from (Place(view, page=page + 1) for page in range(page_count(number)))
    if snapshot.zones:
        yield from (Place("cranes", page=page + 1) for page in range(page_count(len(snapshot.zones), CRANES_A_PAGE)))
    yield from (Place(crane=crane_id) for crane_id in snapshot.zones)
    yield from (Place(bay=bay.id) for bay in snapshot.bays)


def _overview(snapshot: Snapshot, day: TimeAxis, page: int) -> dict[str, Any]:
    blocks = by_block(snapshot.bays)
    paged = Paged([bay for bays in blocks.values() for bay in bays], page)
    limits = read_shared_limits(snapshot.batch)
    return {
        "drafts_share_limits": any(is_limited(bay.block, limits) for bay in snapshot.drafts),
        "load": terminal_load(day, snapshot.batch, snapshot.bays),
        "paged": paged,
        "cranes": crane_charts(snapshot, day),
        "blocks": list(block_rows(day, blocks, paged.rows)),
        "states": Counter(bay.state for bay in snapshot.bays),
        "failures": [bay.job for bay in snapshot.bays if bay.state == "failed"],
    }


def _bay(snapshot: Snapshot, day: TimeAxis, bay_id: str) -> dict[str, Any]:
    by_label = (index for index, bay in enumerate(snapshot.bays) if bay.label == bay_id)
    if (index := snapshot.bay_indexes.get(bay_id, next(by_label, None))) is None:
        raise NoSuchPlaceError(f"This batch has no bay {bay_id}.")
    bay = snapshot.bays[index]
    return {
        "bay": bay,
        "plan": bay.plan,
        "crane_id": next((name for name, zone in snapshot.zones.items() if bay.id in zone.positions), None),
        "before": snapshot.bays[index - 1] if index else None,
        "after": snapshot.bays[index + 1] if index + 1 < len(snapshot.bays) else None,
        "stage": stage_of(bay),
        "log": event_log(snapshot, bay, day),
        "trucks": trucks_of(bay, day),
        "load": bay_load(day, bay),
        "rules": read_rules(bay.part.rules, bay.part.bays[0].rules),
        "compared": snapshot.comparisons.get(bay.id),
    }
