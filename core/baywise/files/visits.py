"""Tells the pickups of full containers and the drop-offs from the other visits in an appointment list."""

import re
from dataclasses import replace

from baywise.files.cells import code_of, read_container_number, text_of
from baywise.files.findings import Findings
from baywise.files.tables import Row
from baywise.wire.validation.fields import quote

# The short codes are those of Navis N4: PUI is "pick up import", and RE is "receive export".
_WORDS = {
    "pickup": r"PICK\w*|PU[IEM]?|P U|COLLECT\w*|OUT|OUTGATE|GATEOUT|D[IEM]|DELIVER (?:IMPORT|EXPORT|FULL|EMPTY)",
    "drop": r"DROP\w*|RECEI\w+|RETURN\w*|IN(?! BOND| TRANSIT)|INGATE|GATEIN|^DO$|DO[IEM]|R[IEM]",
    "import": r"IMPO?RT|IMP",
    "export": r"EXPO?RT|EXP",
    "empty": r"EMPTY|EMPTIES|MTY?|PUM|DM|CHASSIS|PUC|DOC|BOBTAIL",
    "full": r"FULL|LADEN|LOAD(?:ED)?|[FL]CL|F",
    "delivery": r"DELIVER\w*",
}
_KINDS = {kind: re.compile(rf"\b(?:{words})\b") for kind, words in _WORDS.items()}


def served_rows(rows: list[Row], in_yard: set[str], findings: Findings, *, has_cranes: bool) -> list[Row]:
    """The rows that may be pickups of full containers, and with cranes the drop-offs. The others get a warning."""
    seen: dict[str, set[str]] = {}  # the kinds in each column
    for row in rows:
        for name, cell in row.cells("visit"):
            seen.setdefault(name, set()).update(*_kinds(name, code_of(cell)))
    kept = []
    for row in rows:
        verdicts = {}
        for name, cell in row.cells("visit"):
            if code := code_of(cell):
                verdicts[name] = _is_pickup(_kinds(name, code), seen[name])
                if not seen[name]:
                    remedy = "List it under appointments.ignored_columns in the settings"
                    findings.warn(
                        f"{row.place.source}: {quote(name)} names no kind of visit, and is not read. {remedy}."
                    )
                elif verdicts[name] is None:
                    remark = f"{quote(name)} does not tell the kind of visit, so it may count as an import pickup"
                    findings.remark(row.place, remark, quote(text_of(cell)))
        number, brings = read_container_number(row["container"]), _brings(row, in_yard, False in verdicts.values())
        if brings and has_cranes and number and number not in in_yard:
            kept.append(replace(row, is_drop_off=True))
        elif brings or False in verdicts.values():
            said = (
                f"{name}: {text_of(cell)[:40]}" for name, cell in row.cells("visit") if seen[name] and code_of(cell)
            )
            findings.remark(row.place, "no pickup of a full container, so skipped", ", ".join(said) or number)
        else:
            kept.append(row)
    return kept


def _brings(row: Row, in_yard: set[str], is_no_pickup: bool) -> bool:
    """Whether a row's container comes on the truck.

    Of a dual move's two, that is the one which the yard lacks. If the yard does not tell, the order of the words does.
    """
    cells = [_kinds(name, code_of(cell)) for name, cell in row.cells("visit")]
    moves, number = max(cells, key=len, default=[]), read_container_number(row["container"])
    is_dual = len(moves) > 1 or any("dual" in row.name_of(c).lower() for c in ["second_container"] if c in row)
    if is_dual and len(row.containers) == 2:
        if len(in_yard.intersection(row.containers)) == 1:
            return number not in in_yard
        return "drop" in moves[row.containers.index(number)] if len(moves) == 2 else number == row.containers[0]
    kinds = {kind for each in cells if len(each) == 1 for kind in each[0]}
    return is_no_pickup and "pickup" not in kinds and bool(kinds & {"drop", "export", "delivery"})


def _kinds(name: str, code: str) -> list[set[str]]:
    """What the words of a cell say, for each of its moves: a truck may drop one container and pick up another."""
    if code == "E":  # empty or export, and no import pickup either way
        return [{"empty"}]
    if code.startswith("DUAL"):
        return [{"drop"}, {"pickup"}]
    if code in ("I", "O"):
        return [{"pickup" if code == "O" else "drop" if "out" in name.lower() else "import"}]
    words = re.sub(r"[_ -]+", " ", re.sub("(EMPTY|IMPORT|EXPORT|FULL)", r" \1 ", code.replace("P/U", "PU")))
    moves = [{kind for kind, key in _KINDS.items() if key.search(part)} for part in re.split(r"[/+&,]| AND ", words)]
    is_dual = any("pickup" in move for move in moves) and any("drop" in move for move in moves)
    return moves if is_dual else [set().union(*moves)]


def _is_pickup(moves: list[set[str]], in_column: set[str]) -> bool | None:
    """None if the words do not tell. A terminal delivers to a truck and a trucker to the terminal, so that is vague."""
    if len(moves) > 1:
        return any(_is_pickup([move], in_column) for move in moves if "pickup" in move)
    (kinds,) = moves
    if kinds & {"drop", "empty"} or ("export" in kinds and "pickup" not in kinds):
        return False
    if kinds & {"pickup", "import"}:
        return True
    if "delivery" in kinds:
        return None if ("pickup" in in_column) == ("drop" in in_column) else "drop" in in_column
    return True if kinds else None
