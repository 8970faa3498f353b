"""A container's holds and needs, from wherever a terminal puts them.

A flag is one of `held`, `power`, `dangerous_goods` and `out_of_gauge`. Every cell that speaks of a flag gives a
statement, yes or no: a column for the flag, a release, a temperature, or a word in a state, a type or a remark. One yes
sets the flag, since that is the safe side, and a no against it gets a warning that names both columns. A reefer's type
code is weaker than these: an empty or switched-off reefer needs no power, so a no overrules it.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from baywise.files.cells import Cell, code_of, read_flag, text_of
from baywise.files.columns import plain_name
from baywise.files.findings import Findings
from baywise.files.tables import Row
from baywise.wire.validation.fields import quote

_MEANINGS = {
    "dangerous_goods": "dangerous goods",
    "held": "held",
    "out_of_gauge": "out of gauge",
    "power": "in need of power",
}
_COLUMNS = (*_MEANINGS, "temperature", "released", "state", "type", "length", "remarks")
_WORDS = {
    "dangerous_goods": r"HAZ|HAZMAT|HAZARD(?:OUS|S)?|DANGEROUS|DG|IMDG|IMO(?: ?\d)?|UN ?\d{4}|CLASS [1-9]",
    "held": r"(?:ON|CUSTOMS?|LINE)?HOLDS?|HLD|HELD|BLOCKED|STOP(?:PED)?|DETAINED|SEIZED"
    r"|QUARANTINED?|UN(?:RELEASED|CLEARED)"
    r"|(?:NOT|NOT YET|DON'T|NO|AWAITING|PENDING) (?:CUSTOMS |LINE )?(?:RELEASED?|CLEARED|CLEARANCE|DELIVER)",
    "out_of_gauge": r"OOG|OUT OF GAUGE|OVER ?(?:HEIGHT|WIDTH|LENGTH|SIZED?)|DO NOT (?:OVER ?)?STACK|TOP ONLY",
    "power": r"REEFER|PLUG(?:GED)?|POWER(?:ED)?|FROZEN|CHILLED|SET ?POINT|TEMP(?:ERATURE)? ?:? ?\+?\d+"
    r"|\d+(?:[.,]\d)? ?(?:°[CF]?|DEG\w*)",
}
_MENTIONS = {flag: re.compile(rf"\b(?:{words})(?!\w)") for flag, words in _WORDS.items()}
_DENIED_BEFORE = re.compile(
    r"\b(?:NO|NOT|NON|NON OPERATING|WITHOUT|OFF|EMPTY|RELEASED FROM)(?: ON| A| LIVE| CUSTOMS| LINE)? $"
)
_DENIED_AFTER = re.compile(r":? (?:IS |WAS )?(?:RELEASED|LIFTED|REMOVED|CLEARED|CANCELL?ED|OFF|(?:NO|NONE)$)")
_OUTCOME = re.compile(r" ?[(/,-] ?(RELEASED|LIFTED|REMOVED)\)?$")  # as in "Hold (released)"
_DEGREES = re.compile(r"(?:(?<!\w)[-+]|\bAT )(\d+(?:[.,]\d)?) ?[CF]\b")
_FREE = re.compile(r"RELEASED|AVAILABLE|CLEARED")
_REEFER_TYPE = re.compile(
    r"[1-49LM][0-9C-F](?:R[0-9A-Z]|H[0-2R]|3[0-4])|(?:.*\d|.*\b)(?:RF|RH|RE|RQ|HR|RFH|RHC|REEFER|REFRIGERATED)(?:\b|\d).*"
)
_OPEN_TYPE = re.compile(r"[1-49LM][0-9C-F][PU][0-9A-Z]|(?:.*\d|.*\b)(?:FR|OT|FLAT ?RACK|OPEN ?TOP)(?:\b|\d).*")
_EMPTY = {"EMPTY", "MTY", "MT", "E"}
_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d+)?")
_ONE_OF_SEVERAL = {  # a no in such a column leaves room for a yes in another
    "held": re.compile(r"(?!(?:is|on|has)?(?:holds?|held|released?|cleared)(?:flag|status)?$)"),
    "out_of_gauge": re.compile(r"(?!(?:is)?(?:oog|outofgauge)(?:flag|unit)?$)"),
}


@dataclass(frozen=True, slots=True)
class _Statement:
    flag: str
    is_yes: bool
    name: str  # of the column in the file
    cell: Cell
    has_own_column: bool = True  # False for a word in a state, a type or a remark

    def __str__(self) -> str:
        return f"{quote(self.name)} is {quote(text_of(self.cell))}"


@lru_cache(maxsize=1024)
def mentions(code: str) -> dict[str, bool]:
    """The flags that text in capitals speaks of. One is False if the text denies it, as "hold lifted" does."""
    said: dict[str, bool] = {}
    code = _OUTCOME.sub(r" \1", _DEGREES.sub(r"\1°", code))
    for clause in re.split(r"[;/|(]|[,.] | - ", code):
        clause = re.sub(r"[_ -]+", " ", clause).strip()
        for flag, words in _MENTIONS.items():
            for word in words.finditer(clause):
                is_denied = _DENIED_BEFORE.search(clause[: word.start()]) or _DENIED_AFTER.match(clause, word.end())
                said[flag] = said.get(flag, False) or not is_denied
    return said


class FlagReader:
    """Reads the flags of a yard export's rows. It first looks at whole columns, on which some cells depend."""

    def __init__(self, rows: list[Row], findings: Findings) -> None:
        self._findings = findings
        self._remarks: list[tuple[str, str]] = []  # about the row that is being read, each with its detail
        self._read: dict[tuple[object, ...], tuple[frozenset[str], list[tuple[str, str]]]] = {}
        # A column with a number such as -18 holds temperatures, so its 0 is one too. But -1 is a database's yes.
        self._with_temperatures = {
            name
            for row in rows
            for name, cell in row.cells("power")
            if "°" in (code := code_of(cell)) or (_NUMBER.match(code) and code not in ("0", "1", "-1"))
        }
        self._with_releases = {name for row in rows for name, cell in row.cells("released") if code_of(cell)}

    def read(self, row: Row, *, has_powered_stacks: bool) -> frozenset[str]:
        """`has_powered_stacks` tells whether the settings list any for the row's bay."""
        cells = [str(row.values[at]) for column in _COLUMNS for at in row.header.columns.get(column, ())]
        key = (id(row.header), has_powered_stacks, *cells)
        if key not in self._read:  # most rows are alike
            self._remarks = []
            self._read[key] = self._flags(row, has_powered_stacks), self._remarks
        flags, remarks = self._read[key]
        for remark, detail in remarks:
            self._findings.remark(row.place, remark, detail)
        return flags

    def _remark(self, remark: str, detail: str = "") -> None:
        self._remarks.append((remark, detail))

    def _flags(self, row: Row, has_powered_stacks: bool) -> frozenset[str]:
        statements = [*self._from_columns(row), *self._from_releases(row), *self._from_words(row)]
        flags = {statement.flag for statement in statements if statement.is_yes}
        for flag in sorted(flags):
            self._check_agreement([statement for statement in statements if statement.flag == flag])
        for name, cell in [*row.cells("type"), *row.cells("length")]:
            by_type = _Statement("power", True, name, cell)
            if _REEFER_TYPE.fullmatch(code := code_of(cell)) and "power" not in flags:
                if self._reefer_needs_power(row, by_type, statements, has_powered_stacks):
                    flags.add("power")
                break
            if _OPEN_TYPE.fullmatch(code) and "out_of_gauge" not in row and "out_of_gauge" not in flags:
                remark = "a flat rack or an open top, which counts as in gauge since there is no OOG column"
                self._remark(remark, str(by_type))
            elif "power" in flags and re.fullmatch(r"[24L][0-9]G[0-9P]|[24][05](?:GP|DV|DC)", code):
                if yes := next((each for each in statements if each.flag == "power" and each.is_yes), None):
                    self._contradiction(yes, by_type, f"counts as {_MEANINGS['power']}")
                break
        return frozenset(flags)

    def _from_columns(self, row: Row) -> Iterator[_Statement]:
        for flag in _MEANINGS:
            for name, cell in row.cells(flag):
                if not (code := code_of(cell)):
                    continue
                says = True if name in self._with_temperatures and _NUMBER.match(code) else read_flag(cell)
                if says is None:  # a hold's name or a hazard class; yes is also the safe side
                    remark = f"{quote(name)} is neither yes nor no, and counts as yes"
                    self._remark(remark, quote(text_of(cell)))
                yield _Statement(flag, says is not False, name, cell)
        for name, cell in row.cells("temperature"):
            code = code_of(cell)
            if _NUMBER.search(code) or read_flag(cell):
                yield _Statement("power", True, name, cell)
            elif read_flag(cell) is None and code not in ("AMBIENT", "DRY", "NOR"):
                remark = f"{quote(name)} is no temperature, but counts as one"
                self._remark(remark, quote(text_of(cell)))
                yield _Statement("power", True, name, cell)

    def _from_releases(self, row: Row) -> Iterator[_Statement]:
        """A release is the opposite of a hold, and may be given as its date or its number."""
        for name, cell in row.cells("released"):
            code = code_of(cell)
            if not code:
                if name in self._with_releases:
                    self._remark(f"{quote(name)} is blank, which does not count as held")
                continue
            is_released = bool(_FREE.fullmatch(code)) or code == "OK" or mentions(code).get("held") is False
            if not is_released and (read_flag(cell) is False or mentions(code).get("held") or code == "PENDING"):
                self._remark(f"counts as held because of {quote(name)}", quote(text_of(cell)))
                yield _Statement("held", True, name, cell)
            elif is_released or read_flag(cell):
                yield _Statement("held", False, name, cell)
            else:
                remark = f"{quote(name)} is neither yes nor no, and does not count as held"
                self._remark(remark, quote(text_of(cell)))

    def _from_words(self, row: Row) -> Iterator[_Statement]:
        for column in ("state", "type", "remarks"):
            for name, cell in row.cells(column):
                said = mentions(code := code_of(cell))
                if column == "state" and _FREE.fullmatch(code):
                    said = {"held": False}
                for flag, is_yes in said.items():
                    if (column, flag) != ("type", "power"):
                        yield _Statement(flag, is_yes, name, cell, has_own_column=False)
                if column == "remarks" and code:
                    meant = " and ".join(_MEANINGS[flag] for flag, is_yes in said.items() if is_yes)
                    remark = f"counts as {meant} because of" if meant else "no hold or need is read from"
                    self._remark(f"{remark} {quote(name)}", quote(text_of(cell)))

    def _check_agreement(self, statements: list[_Statement]) -> None:
        yes = min((each for each in statements if each.is_yes), key=lambda each: not each.has_own_column)
        partial = _ONE_OF_SEVERAL.get(yes.flag)
        for no in (each for each in statements if not each.is_yes):
            if not (partial and yes.has_own_column and no.has_own_column and partial.match(plain_name(no.name))):
                self._contradiction(yes, no, f"counts as {_MEANINGS[yes.flag]}")
                return

    def _reefer_needs_power(
        self, row: Row, by_type: _Statement, statements: list[_Statement], has_powered_stacks: bool
    ) -> bool:
        if any(code_of(cell) in _EMPTY for _, cell in row.cells("state")):
            return False
        if no := next((each for each in statements if each.flag == "power"), None):
            self._contradiction(by_type, no, "counts as a reefer that is switched off")
            return False
        columns = [quote(name) for column in ("power", "temperature") for name, _ in row.cells(column)]
        if columns:
            remark = f"counts as in need of power, though {columns[0]} is blank"
        elif has_powered_stacks:
            remark = "counts as in need of power, since no column says whether it is"
        else:
            remark = (
                "may be moved to any stack, since the settings give no powered_stacks and no column says it needs one"
            )
        self._remark(f"a reefer by {quote(by_type.name)}, which {remark}", code_of(by_type.cell))
        return bool(columns) or has_powered_stacks

    def _contradiction(self, one: _Statement, other: _Statement, outcome: str) -> None:
        remark = f"{quote(one.name)} and {quote(other.name)} disagree, and the container {outcome}"
        self._remark(remark, f"{quote(text_of(one.cell))}, {quote(text_of(other.cell))}")
