"""Whether the end of 07:00-08:00 is the end of a slot or an offset from UTC."""

from dataclasses import replace
from datetime import date, timedelta

from baywise.files.settings import Terminal
from baywise.files.times.planned_day import wall_time
from baywise.files.times.written import DAY, WrittenTime
from baywise.time_zones import load_zone

_USUAL_SLOT = timedelta(hours=4)  # at most


def slot_or_offset(written: WrittenTime, day: date | None, terminal: Terminal, *, end_counts: bool) -> WrittenTime:
    """Read a time such as 08:00-05:00 as a slot or as having an offset. Raises ValueError if it could be either.

    The setting `after_dash` decides if it is given. Otherwise it is an offset if the terminal's zone has that offset
    then, and a slot if it runs forward or is of a usual length. `end_counts` says that the cell is a latest time, for
    which a slot stands for its end.
    """
    offset, start = written.maybe_offset, written.clock
    if offset is None or start is None:
        return written
    as_slot = replace(written, maybe_offset=None)
    as_offset = replace(as_slot, offset=offset, slot_end=None)
    if meaning := terminal.appointments.after_dash:
        return as_slot if meaning == "slot-end" else as_offset
    is_usual_slot = timedelta(0) < (-offset - start) % DAY <= _USUAL_SLOT
    zone = load_zone(terminal.time_zone)
    if day and offset in (wall_time(day, start).replace(tzinfo=zone, fold=fold).utcoffset() for fold in (0, 1)):
        if not (is_usual_slot and end_counts):  # the start is the same instant either way
            return as_offset
    elif is_usual_slot or start < -offset:
        return as_slot
    raise ValueError(
        'may be a slot or a time with its offset from UTC: set appointments.after_dash to "slot-end" or "utc-offset"'
    )
