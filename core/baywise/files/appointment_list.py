"""The rows of an appointment list as requests."""

import re
from dataclasses import replace
from datetime import timedelta

from baywise.files.cells import code_of, read_container_number, read_travel, text_of
from baywise.files.columns import plain_name
from baywise.files.container_numbers import YardNumbers
from baywise.files.findings import Findings, Place
from baywise.files.headers import Header
from baywise.files.settings import TableSettings, Terminal
from baywise.files.tables import Row
from baywise.files.times.column import choose_time_column
from baywise.files.times.planned_day import PlannedDay
from baywise.files.times.requests import TimedRow, instants, requested_day
from baywise.files.times.written import is_plainly_a_time
from baywise.files.visits import served_rows
from baywise.v1 import yard_pb2 as pb
from baywise.wire.times import write_span, write_time
from baywise.wire.validation.batch import request_faults
from baywise.wire.validation.fields import quote

_TRAVEL_UNITS = {"travel_minutes": timedelta(minutes=1), "travel_hours": timedelta(hours=1), "travel_time": None}
_VOID = re.compile(
    r"(?:(?:CANCEL|USED|VOID)\w*|DELETED|EXPIRED|REJECTED|WITHDRAWN|COMPLETED?|COLLECTED)\b(?! ?REQUEST)"
)
_ACTIVE = re.compile(r"|NEW|OPEN|OK|ACTIVE|CREATED|REQUESTED|PENDING|BOOKED|SCHEDULED|APPROVED|CONFIRMED|LATE")
_SUMMARY = re.compile(r"\W*(?:(?:GRAND |SUB ?)?TOTALS?|COUNT|SUM|PAGE|END OF|\d+ (?:ROWS|RECORDS))\b")
_CONTAINER_NUMBER = re.compile(r"[A-Z]{4}\d{6}")
_FOOTER = re.compile(r"\W*(?:PAGE \d|END OF)")  # may carry the time of printing
_OWN_COLUMNS = ("Container", "Status", "From", "Until", "Preferred")  # by which our own truck list is known
_OWN_REMARKS = ("Until", "Bay", "Note", "Change", "Was", "For the planner")  # its columns that ask for nothing
_OWN_UNPROMISED = {"DRAFT", "DECLINED"}


def choose_columns(header: Header, settings: TableSettings, findings: Findings) -> Header:
    """The header, revised. In a truck list that Baywise has exported, "From" holds the promised slots."""
    if not set(_OWN_COLUMNS) <= set(header.names) or "promised_start" in header.columns:
        return choose_time_column(header, settings, findings)
    read = {index for places in header.columns.values() for index in places}
    free = {name: index for index, name in enumerate(header.names) if index not in read}
    own = {"remarks": [free[name] for name in _OWN_REMARKS if name in free]}
    if "From" in free and "from" not in map(plain_name, settings.ignored_columns):
        own["promised_start"] = [free["From"]]
    return replace(header, columns=header.columns | {column: places for column, places in own.items() if places})


def request_rows(rows: list[Row], in_yard: set[str], findings: Findings, *, has_cranes: bool) -> list[Row]:
    """The rows that are live requests. Notes, totals, footers, other visits and void appointments are skipped."""
    kept = []
    for row in rows:
        number, status = read_container_number(row["container"]), code_of(row["status"])
        texts = list(filter(None, map(text_of, row.values)))
        is_note = len(texts) == 1 and not texts[0].isalnum() and not _CONTAINER_NUMBER.search(number)
        if is_note or not texts or _is_summary(row, texts[0], number):
            findings.remark(row.place, "no request, so skipped", " ".join(texts)[:60])
        elif _VOID.match(status):
            findings.remark(row.place, "skipped because of its status", f"{number}, {status.lower()}")
        elif status == "DECLINED" and "promised_start" in row and not code_of(row["preferred"]):
            findings.remark(row.place, "skipped, because it was declined and names no time", number)
        elif status in _OWN_UNPROMISED and "promised_start" in row:
            promised = row.header.columns["promised_start"]
            kept.append(replace(row, values=["" if i in promised else cell for i, cell in enumerate(row.values)]))
        else:
            if not _ACTIVE.fullmatch(status):
                findings.remark(row.place, f"the status {quote(status.lower())} is not known, so the request stands")
            kept.append(row)
    return served_rows(kept, in_yard, findings, has_cranes=has_cranes)


def _is_summary(row: Row, first_text: str, number: str) -> bool:
    """Whether a row is a total or a footer. A carrier may be called Total, so a container or a time rules that out."""
    if not _SUMMARY.match(first_text.upper()) or _CONTAINER_NUMBER.search(number):
        return False
    if text_of(row["container"]) != first_text and re.search(r"[A-Z].*\d", number) and not _SUMMARY.match(number):
        return False
    has_time = any(is_plainly_a_time(row[column]) for column in ("preferred", "date", "promised_start"))
    return not has_time or bool(_FOOTER.match(first_text.upper()))


def read_requests(
    timed: list[TimedRow], day: PlannedDay, terminal: Terminal, in_yard: set[str], findings: Findings
) -> list[pb.AppointmentRequest]:
    """The planned day's requests, one for each container. `in_yard` holds the export's container numbers."""
    requests: dict[str, tuple[Place, pb.AppointmentRequest]] = {}
    typed = [read_container_number(each.row["container"]) for each in timed]
    numbers = YardNumbers(in_yard, typed, findings)
    other_days = set()
    for each, written in zip(timed, typed, strict=True):
        place, number = each.row.place, written
        if group := text_of(each.row["group"]) * (not each.row.is_drop_off and written not in in_yard):
            number = f"{group}, row {place.row}"  # several trucks may ask for one group
        elif not each.row.is_drop_off:
            number = numbers.meant_by(written, place)
        if (wanted := requested_day(each, terminal)) not in (None, day.date):
            findings.remark(place, f"skipped, because the planned day is {day.date}", f"{number}, for {wanted}")
            other_days.add(wanted)
        elif not number:
            remedy = "fill it in, or name the column that tells the kind of visit as appointments.columns.visit"
            findings.fault(place, f"{each.row.name_of('container')} is empty: {remedy}")
        elif (request := _request(each, number, group, day, findings)) is None:
            continue
        elif number not in requests:
            requests[number] = (place, request)
        elif requests[number][1] == request:
            findings.remark(place, "repeated, and counted once", f"{number}, as in row {requests[number][0].row}")
        else:
            findings.fault(place, f"{number} has another request in row {requests[number][0].row}: remove one of them")
    if other_days and not requests:
        findings.stop_at_faults()
        cause = (
            f"no request is for {day.date}, the settings' day.date; the first is for {min(filter(None, other_days))}"
        )
        findings.fault(timed[0].row.place.source, cause)
    return [request for _, request in requests.values()]


def _request(
    timed: TimedRow, number: str, group: str, day: PlannedDay, findings: Findings
) -> pb.AppointmentRequest | None:
    row = timed.row
    request = pb.AppointmentRequest(
        carrier=text_of(row["carrier"]),
        reference=text_of(row["reference"]),
        visit_id=text_of(row["visit_id"]) or next(iter(row.containers), ""),
    )
    if row.is_drop_off:
        request.drop_off.id, request.drop_off.group, request.block = (
            number,
            text_of(row["group"]),
            code_of(row["block"]),
        )
    elif group:
        request.group, request.visit_id = group, request.visit_id or f"row {row.place.row}"
    else:
        request.container_id = number
    for column, instant in instants(timed, day, findings).items():
        getattr(request, column).CopyFrom(write_time(instant))
    travel, *others = [column for column in _TRAVEL_UNITS if code_of(row[column])] or [""]
    if travel:
        try:
            request.travel_time.CopyFrom(write_span(read_travel(row[travel], _TRAVEL_UNITS[travel])))
            for other in others:
                remark = f"{quote(row.name_of(other))} is not read, since {quote(row.name_of(travel))} is filled in"
                findings.remark(row.place, remark)
        except ValueError as error:
            findings.fault(row.place, f"{row.name_of(travel)}: {error}")
    elif request.HasField("earliest_delivery") or request.HasField("latest_delivery"):
        findings.remark(row.place, "delivery limits without a travel time, which counts as 0", number)
    if not request.HasField("preferred"):
        return None
    columns = {"container_id": "container", "travel_time": travel}
    for fault in request_faults(request, ""):
        column = columns.get(fault.path, fault.path)
        findings.fault(row.place, f"{row.name_of(column) if column in row else column} {fault.message}")
    return request
