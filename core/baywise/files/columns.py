"""The columns of a yard export and of an appointment list, and how they are found."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class TableKind:
    section: str  # of the settings
    usual_names: Mapping[str, str]  # by column; the likeliest first
    needs: tuple[tuple[str, ...], ...]  # a header has all the columns of one of these
    additive: frozenset[str] = frozenset()  # columns of which there may be several, such as holds
    of_no_use: str = ""  # common columns whose being unread is not worth a warning


_CONTAINER = (
    "Container, Container number, Container ID, Unit number, Unit, Unit ID, Ctr number, Ctr ID, Ctr, Cntr number, "
    "Cntr ID, Cntr, Cont number, Equipment number, Equipment ID, Equipment, Box number, Box"
)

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
        "state": "T-State, Transit state, State",
        "length": "Length, Length ft, Size, Size ft, Container length, Container size, Nominal length",
        "type": "Type ISO, ISO type, ISO code, ISO, Size type, Container type, Equipment type, Type",
        "power": "Reqs Power, Requires power, Needs power, Power, Live reefer, Reefer, Is reefer",
        "dangerous_goods": "Hazardous, Is hazardous, Hazard, Hazmat, Dangerous goods, DG, IMDG, IMDG class, IMO class",
        "out_of_gauge": "Is OOG, OOG, Out of gauge, Over height",
        "held": "Stop-Road, Stopped road, Hold, Holds, Held, On hold, Customs hold, Line hold",
    },
    needs=(("container", "position"), ("container", "bay", "stack", "tier")),
    additive=frozenset({"power", "dangerous_goods", "out_of_gauge", "held"}),
    of_no_use="Category, Weight, Weight kg, Gross weight, V-State, Line, Line Op, Frght Kind, POD, POL, Dwell, "
    "Last move, I/B Actual Visit, O/B Actual Visit, Stop-Vsl, Stop-Rail",
)

APPOINTMENT_LIST = TableKind(
    "appointments",
    {
        "container": _CONTAINER,
        "preferred": "Preferred, Preferred time, Preferred pickup, Preferred pickup time, Preferred slot, Requested, "
        "Requested time, Appointment time, Appt time, Pickup time, Slot start, Start time, Time slot, Slot, "
        "Date time, Appointment, Pickup, Start, Time, ETA",
        "date": "Preferred date, Appointment date, Appt date, Pickup date, Requested date, Start date, Date",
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
    },
    needs=(("container", "preferred"), ("container", "date")),
)


def plain_name(header: str) -> str:
    """A header in the form used for matching, which ignores case, spaces, signs and the spelling of "number"."""
    text = unicodedata.normalize("NFKC", header).casefold().replace("#", " number")
    return re.sub(r"(?<=.)(?:nbr|no|nr|num)$", "number", re.sub(r"[\W_]+", "", text))


class ColumnFinder:
    """Matches a table's headers to the columns that Baywise reads.

    The matching is greedy. Columns named in the settings choose first, then the others in their table's order. Each
    takes the first of its names that is still free; an additive column takes all of them.
    """

    def __init__(self, kind: TableKind, named: Mapping[str, Sequence[str]], ignored: Sequence[str]) -> None:
        self._kind = kind
        self._ignored = set(map(plain_name, ignored))
        usual = {column: names.split(", ") for column, names in kind.usual_names.items() if column not in named}
        # Those named in the settings choose first.
        self._names = {column: list(map(plain_name, names)) for column, names in {**named, **usual}.items()}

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
        return found

    def lacking(self, found: Mapping[str, list[int]]) -> list[str]:
        """The fewest required columns that a row lacks to be a header. Ties go to the set with more found."""
        needs = sorted(self._kind.needs, key=lambda need: -sum(column in found for column in need))
        return min(([column for column in need if column not in found] for need in needs), key=len)
