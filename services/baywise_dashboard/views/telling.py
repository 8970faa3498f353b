"""The page of whom to tell."""

from datetime import UTC, datetime, time, timedelta
from typing import Any

from baywise.wire.times import read_time
from baywise.yard.request import company
from baywise_dashboard.snapshot import Snapshot
from baywise_dashboard.views.places import NoSuchPlaceError, Paged, Place
from baywise_dashboard.views.time_axis import TimeAxis

_RECENT_TIMES = 6


def whom_to_tell(snapshot: Snapshot, day: TimeAxis, place: Place) -> dict[str, Any]:
    """What the template shows. Raises NoSuchPlaceError if `since` is no time."""
    since = _read_since(place.since, day) if place.since else None
    notices = snapshot.bookings.since(since)
    entries = (entry for history in snapshot.bookings.history.values() for entry in history if entry.HasField("time"))
    times = sorted({read_time(entry.time).replace(second=0, microsecond=0) for entry in entries})
    # The first change of each window, and the latest ones.
    choices = {*{day.calendar.window_at(each): each for each in reversed(times)}.values(), *times[-_RECENT_TIMES:]}
    return {
        "since": since,
        "choices": sorted(choices | ({since} if since else set())),
        "paged": Paged(notices, place.page),
        "carriers": len({company(notice.carrier) for notice in notices}),
        "broken": sum(notice.broken_promise for notice in notices),
        "unsettled": sum(not bay.plan.final for bay in snapshot.bays),
        "company": company,
        "address": lambda when: f"{when.astimezone(UTC):%Y-%m-%dT%H:%MZ}",
    }


def _read_since(text: str, day: TimeAxis) -> datetime:
    """A date and time, or a local time of the calendar's first day, or of its second if that holds it."""
    calendar = day.calendar
    try:
        if "-" in text:
            given = datetime.fromisoformat(text)
            return given.replace(tzinfo=given.tzinfo or calendar.zone).astimezone(UTC).astimezone(calendar.zone)
        first = datetime.combine(calendar.start.astimezone(calendar.zone), time.fromisoformat(text), calendar.zone)
    except (ValueError, OverflowError):
        raise NoSuchPlaceError(f"{text} is not a time such as 11:40 or 2027-01-11T11:40.") from None
    return second if first < calendar.start and (second := first + timedelta(days=1)) <= calendar.end else first
