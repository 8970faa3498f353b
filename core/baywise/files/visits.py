"""Tells the pickups of full containers from the other visits in an appointment list, such as drop-offs and empties."""

import re

from baywise.files.cells import code_of, text_of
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


def pickup_rows(rows: list[Row], findings: Findings) -> list[Row]:
    """The rows that may be pickups of full containers. The others are skipped with a warning."""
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
        if False in verdicts.values():
            said = (
                f"{name}: {text_of(cell)[:40]}" for name, cell in row.cells("visit") if seen[name] and code_of(cell)
            )
            findings.remark(row.place, "no pickup of a full container, so skipped", ", ".join(said))
        else:
            kept.append(row)
    return kept


def _kinds(name: str, code: str) -> list[set[str]]:
    """What the words of a cell say, for each of its moves: a truck may drop one container and pick up another."""
    if code == "E":  # empty or export, and no import pickup either way
        return [{"empty"}]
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
