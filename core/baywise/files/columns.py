"""The columns of a yard export and of an appointment list, and how they are found."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class TableKind:
    section: str  # of the settings
    usual_names: Mapping[str, str]  # by column; the likeliest first
    needs: tuple[tuple[str, ...], ...]  # a header has all the columns of one of these
    additive: frozenset[str] = frozenset()  # columns of which there may be several, such as holds
    key_words: Mapping[str, str] = field(default_factory=dict)  # by additive column: what any name for it contains


_CONTAINER = (
    "Container, Container number, Container ID, Unit number, Unit, Unit ID, Ctr number, Ctr ID, Ctr, Cntr number, "
    "Cntr ID, Cntr, Cont number, Equipment number, Equipment ID, Equipment, Box number, Box, Container 1"
)
_GROUP = "Peel-off group, Peel pile, Container group"  # a plain "Group" often means a type of container

YARD_EXPORT = TableKind(
    "yard_export",
    {
        "container": _CONTAINER,
        "position": "Position, Yard position, Current position, Last position, Pos, Location, Yard location, "
        "Yard slot, Slot",
        "block": "Block, Yard block, Block ID",
        "bay": "Bay, Yard bay, Bay number, Row",  # some systems call a bay a row, others a stack
        "stack": "Stack, Stack number, Column, Col, Yard row, Row",
        "tier": "Tier, Yard tier, Tier number, Level",
        "state": "T-State, Transit state, State, Status, Unit state, Unit status, Container state, Container status, "
        "Yard status, Frght Kind, Freight kind, Full/Empty, F/E",
        "length": "Length, Length ft, Size, Size ft, Container length, Container size, Nominal length",
        "type": "Type ISO, ISO type, ISO code, ISO, Size type, Type size, SzTp, Container type, Equipment type, "
        "Unit type, Type code, Type",
        "power": "Reqs Power, Requires power, Needs power, Power, Live reefer, Reefer, Is reefer",
        "temperature": "Temperature, Temp, Set point, Temp Required (C)",
        "dangerous_goods": "Hazardous, Is hazardous, Hazard, Hazmat, Dangerous goods, DG, IMDG, IMDG class, IMO class, "
        "IMO, UN number",
        "out_of_gauge": "Is OOG, OOG, Out of gauge, Over height",
        "held": "Stop-Road, Stopped road, Hold, Holds, Held, On hold, Customs hold, Line hold",
        "released": "Released, Release, Cleared, Customs status, Line status, Freight status",
        "remarks": "Remarks, Remark, Notes, Note, Comments, Comment, Special handling, Instructions",
        "group": _GROUP,
        "expected_departure": "Expected departure, Expected out, ETD, Vessel ETD",
    },
    needs=(("container", "position"), ("container", "bay", "stack", "tier")),
    additive=frozenset(
        {"state", "power", "temperature", "dangerous_goods", "out_of_gauge", "held", "released", "remarks"}
    ),
    key_words={
        "remarks": "remarks?|comments?|notes",
        "temperature": "temp|temperature|set ?point|reefer set(?:ting)?",
        "released": "released?|cleared|clearance",
        "held": "holds?|held|stops?|stopped|blocked|impediments?",
        "power": "reefers?|power|plugged",
        "dangerous_goods": "haz|hazards?|hazardous|hazmat|dangerous|dg|imdg|undg",
        "out_of_gauge": "oog|out of gauge|over ?(?:height|width|length|size|dimensions?)",
    },
)

APPOINTMENT_LIST = TableKind(
    "appointments",
    {
        "container": _CONTAINER,
        "preferred": "Preferred, Preferred time, Preferred pickup, Preferred pickup time, Preferred slot, Requested, "
        "Requested time, Appointment time, Appt time, Pickup time, Slot start, Start time, Time slot, Slot, "
        "Date time, Appointment, Pickup, Start, Time, ETA",
        "date": "Preferred date, Appointment date, Appt date, Pickup date, Requested date, Start date, Date",
        "promised_start": "Promised start, Promised slot, Promised time, Confirmed slot, Confirmed start, "
        "Confirmed time",
        "earliest_pickup": "Earliest pickup, Earliest pickup time, Pickup from, Not before, Earliest",
        "latest_pickup": "Latest pickup, Latest pickup time, Pickup until, Pickup by, Not after, Latest",
        "earliest_delivery": "Earliest delivery, Earliest delivery time, Delivery from, Deliver from",
        "latest_delivery": "Latest delivery, Latest delivery time, Delivery until, Delivery by, Deliver by",
        "travel_minutes": "Travel minutes, Travel min, Travel mins, Travel time minutes, Travel time min, "
        "Travel time mins",
        "travel_hours": "Travel hours, Travel h, Travel hrs, Travel time hours, Travel time h",
        "travel_time": "Travel time, Travel",
        "carrier": "Trucking company, Trucking co, Truck company, Trucker, Haulier, Hauler, Carrier, Company",
        "reference": "Reference, Ref, Reference number, Appointment number, Appt number, Appointment ID, "
        "Booking number, Booking",
        "status": "Status, State, Appointment status",
        "visit_id": "Visit ID, Visit number, Truck visit ID, Truck visit number, Truck visit",
        "second_container": "Container 2, Second container, Unit 2, Twin container, Dual container",
        "block": "Block, Yard block",
        "group": _GROUP,
        "visit": "Move type, Move, Move kind, Movement, Transaction type, Trans type, Tran type, Transaction, "
        "Visit type, Appointment type, Appt type, Job type, Order type, Type, Direction, In/Out, Activity, Service, "
        "Operation, Purpose, Mission, Category, Import/Export, Full/Empty, F/E, Frght Kind, Freight kind",
    },
    needs=(("container", "preferred"), ("container", "date"), ("container", "promised_start")),
    additive=frozenset({"visit"}),
    key_words={"visit": "(?:move|visit|trans|transaction|appointment|appt|trip|job) (?:type|kind)"},
)

# With one of these words, a name is about a hold or a need, but does not say whether a container has it now.
_BESIDE_THE_POINT = re.compile(
    r"\b(?:vsl|vessel|ship|rail|hatch|date|time|by|at|since|until|last|previous|history|days|hours|charges?|fees?|no|not"
    r"|non|off|removed|lifted|order|pin|ref|reference|vent\w*|humidity|uom|scale|block|bay|stack|tier|position|location)\b"
    r"|release (?:number|nbr|nr|code|id)|temp\w* unit"
)
# A column under such a group is not the one that its own heading suggests.
_OTHER_GROUP = re.compile(r"\b(?:previous|planned|target|stowage|chassis|delivery|created)\b")


def _words(header: str) -> str:
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)).lower()


def plain_name(header: str) -> str:
    """A header in the form used for matching, which ignores case, spaces, signs and the spelling of "number"."""
    text = unicodedata.normalize("NFKC", header).casefold().replace("#", " number")
    return re.sub(r"(?<=.)(?:nbr|no|nr|num)$", "number", re.sub(r"[\W_]+", "", text))


class ColumnFinder:
    """Matches a table's headers to the columns that Baywise reads.

    The matching is greedy. Columns named in the settings choose first, then the others in their table's order. Each
    takes the first of its names that is still free; an additive column takes all of them. A name that is left
    goes to the first additive column whose key word it contains.
    """

    def __init__(self, kind: TableKind, named: Mapping[str, Sequence[str]], ignored: Sequence[str]) -> None:
        self._kind = kind
        self._ignored = set(map(plain_name, ignored))
        usual = {column: names.split(", ") for column, names in kind.usual_names.items() if column not in named}
        # Those named in the settings choose first.
        self._names = {column: list(map(plain_name, names)) for column, names in {**named, **usual}.items()}
        self._listed = self._ignored.union(*self._names.values())
        self._key_words = {column: re.compile(rf"\b(?:{words})\b") for column, words in kind.key_words.items()}
        self._named = set(named)

    def is_listed(self, header: str) -> bool:
        """Whether it is a usual name, or one from the settings."""
        return plain_name(header) in self._listed

    def column_of(self, header: str) -> str | None:
        """The column whose key word the header contains."""
        if re.fullmatch("column [A-Z]{1,3}", header):  # it has no heading, and its letters may spell DG or OOG
            return None
        words = _words(header)
        column = next((column for column, key in self._key_words.items() if key.search(words)), None)
        return None if column in self._named or _BESIDE_THE_POINT.search(words.replace("yes no", "")) else column

    def knows(self, *headers: str) -> bool:
        """Whether any of them names a column."""
        return any(self.is_listed(header) or self.column_of(header) for header in headers)

    def stands_alone(self, header: str) -> bool:
        """Whether a header means the same under any group."""
        required = {column for need in self._kind.needs for column in need}
        return bool(self.column_of(header)) or any(plain_name(header) in self._names[column] for column in required)

    def is_foreign_group(self, group: str) -> bool:
        return bool(_OTHER_GROUP.search(_words(group)))

    def find(self, headers: Sequence[str]) -> dict[str, list[int]]:
        """Where each column is. One that is not additive is in several places only if they have the same name."""
        plain = enumerate(map(plain_name, headers))
        free = {index: name for index, name in plain if name and name not in self._ignored}
        found = {}
        for column, names in self._names.items():
            present = [name for name in names if name in free.values()]
            wanted = present if column in self._kind.additive else present[:1]
            if places := [index for index, name in free.items() if name in wanted]:
                found[column] = places
                free = {index: name for index, name in free.items() if index not in places}
        for index in free:
            if by_key_word := self.column_of(headers[index]):
                found.setdefault(by_key_word, []).append(index)
        return found

    def lacking(self, found: Mapping[str, list[int]]) -> list[str]:
        """The fewest required columns that a row lacks to be a header. Ties go to the set with more found."""
        needs = sorted(self._kind.needs, key=lambda need: -sum(column in found for column in need))
        return min(([column for column in need if column not in found] for need in needs), key=len)
