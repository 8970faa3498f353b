"""A small terminal's files, for tests to vary."""

import pytest
import xlsxwriter

from baywise import InvalidInputError
from baywise.files.importer import import_batch
from baywise.wire.times import read_time

FIRST, SECOND, THIRD, FOURTH = "TESU0000013", "TESU0000029", "TESU0000034", "TESU0000040"

YARD = f"""Unit Nbr,Type ISO,T-State,Position
{FIRST},45G1,Yard,Y-A1.02.01.1
{SECOND},45G1,Yard,Y-A1.02.01.2
{THIRD},45G1,Yard,Y-A1.02.03.1
{FOURTH},45G1,Yard,Y-A1.06.02.1
"""

APPOINTMENTS = f"""Container,Carrier,Preferred,Latest delivery,Travel minutes
{FIRST},Müller Süd,2027-04-03 13:00,2027-04-03 17:00,90
{FOURTH},Quay Lane,2027-04-03 09:30,,
"""


def settings(*, top="", day="", yard="", more="", zone="Europe/Berlin", opens="08:00", closes="16:00"):
    return f"""time_zone = "{zone}"
{top}
[day]
opens = "{opens}"
closes = "{closes}"
{day}
[yard]
position = "Y-{{block}}.{{bay}}.{{stack}}.{{tier}}"
stacks = 3
max_tiers = 3
{yard}
{more}
"""


class TerminalFiles:
    """Each file is text, bytes, or the sheets of a workbook by their names."""

    def __init__(self, folder):
        self.folder = folder

    def write(self, yard=YARD, appointments=APPOINTMENTS, terminal=None):
        contents = {"yard.csv": yard, "appointments.csv": appointments, "terminal.toml": terminal or settings()}
        return [None if content is None else self._file(name, content) for name, content in contents.items()]

    def read(self, **files):
        """Without the batch's copy of the warnings, so that batches from different files compare equal."""
        imported = import_batch(*self.write(**files))
        imported.batch.ClearField("import_warnings")
        return imported

    def faults(self, **files):
        with pytest.raises(InvalidInputError) as refusal:
            self.read(**files)
        return str(refusal.value).replace(f"{self.folder}/", "")

    def _file(self, name, content):
        path = self.folder / name
        if not isinstance(content, dict):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            return path
        path = path.with_suffix(".xlsx")
        with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yy hh:mm"}) as book:
            for title, rows in content.items():
                sheet = book.add_worksheet(title)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
        return path


def cells(text):
    return [line.split(",") for line in text.splitlines()]


def layout(batch):
    return {bay.id: [[box.id for box in stack.containers] for stack in bay.stacks] for bay in batch.bays}


def listing(*times, column="Preferred"):
    return f"Container;{column}\n" + "".join(f"{n};{t}\n" for n, t in zip((FIRST, SECOND, FOURTH), times, strict=False))


def preferred(imported):
    return [read_time(request.preferred) for request in imported.batch.appointments]


def flags(batch):
    """The holds and needs of the containers that have any."""
    boxes = [box for bay in batch.bays for stack in bay.stacks for box in stack.containers]
    found = {box.id: {*box.needs, *["held"] * box.held, *["out_of_gauge"] * box.nothing_on_top} for box in boxes}
    return {number: own for number, own in found.items() if own}


def requested(batch):
    return [request.container_id for request in batch.appointments]
