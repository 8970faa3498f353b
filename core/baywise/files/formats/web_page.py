"""The tables of a web page as one sheet, laid out as Excel does when it opens a page that is saved as .xls."""

import email
import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

from baywise.files.formats.sheet import MAX_COLUMNS, MAX_ROWS, Sheet

_CHARSET = re.compile(rb"""<(?:meta[^<>]*charset|\?xml[^<>]*encoding)\s*=\s*["']?([\w-]+)""", re.I)
_CSS_RULE = re.compile(r"([^{}]*)\{([^{}]*)\}")
_HIDDEN = re.compile(r"display\s*:\s*none|visibility\s*:\s*(?:hidden|collapse)", re.I)
_STRIKING_TAGS = {"s", "strike", "del"}
_BREAKS = {"br", "p", "div", "li", "caption", "h1", "h2", "h3", "h4", "h5", "h6"}
_UNSHOWN = {"style", "script", "title", "xml"}


def declared_encoding(data: bytes) -> str | None:
    match = _CHARSET.search(data[:4096])
    return match[1].decode() if match else None


def unpacked(data: bytes) -> bytes:
    """The pages in a "single file web page", which is packed like an e-mail. Any other file is returned as it is."""
    if not data[:200].lstrip().lower().startswith(b"mime-version:"):
        return data
    parts = [part for part in email.message_from_bytes(data.lstrip()).walk() if part.get_content_type() == "text/html"]
    return b"".join(page for part in parts if isinstance(page := part.get_payload(decode=True), bytes)) or data


def read_web_page(text: str) -> Sheet | None:
    """None if the page has no table. Raises ValueError if a table is wider than a sheet."""
    parser = _TableParser()
    parser.feed(text)
    return _laid_out(parser.finish()) if parser.has_cells else None


@dataclass
class _Cell:
    height: int = 1
    width: int = 1
    is_struck: bool = False
    runs: list[tuple[str, bool]] = field(default_factory=list)  # each piece of text, and whether it is struck through
    picture: str = ""  # what stands for a tick box or an image


@dataclass
class _Row:
    is_hidden: bool = False
    is_struck: bool = False
    cells: list[_Cell] = field(default_factory=list)


@dataclass
class _Table:
    rows: list[_Row] = field(default_factory=list)
    row: _Row | None = None  # the open one
    cell: _Cell | None = None  # the open one
    is_hidden: bool = False  # of the table, or of its open section


class _TableParser(HTMLParser):
    """Collects the rows of all tables in the page's order. Text outside a table makes rows of one cell.

    A table of one row or one column inside a cell is that cell's text. Any other inner table gives rows of its own,
    since the outer one only lays out the page. End tags may be left out, as browsers allow.
    """

    def __init__(self) -> None:
        super().__init__()
        self.has_cells = False
        self._tables = [_Table()]  # the page itself, and then the open tables
        self._inline: list[tuple[str, bool]] = []  # the open tags in a cell, and whether each strikes through
        self._unshown = ""  # the open tag whose text is not shown
        self._classes: dict[str, str] = {}  # the style of each

    def finish(self) -> list[_Row]:
        self.close()
        while len(self._tables) > 1:
            self.handle_endtag("table")
        return self._tables[0].rows

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given, table = {key: value or "" for key, value in attrs}, self._tables[-1]
        style = given.get("style", "") + "".join(self._classes.get(name, "") for name in given.get("class", "").split())
        is_hidden = "hidden" in given or bool(_HIDDEN.search(style))
        is_struck = tag in _STRIKING_TAGS or "line-through" in style.lower()
        if tag in _UNSHOWN:
            self._unshown = tag
        elif tag == "table":
            self._tables.append(_Table(is_hidden=is_hidden))
        elif tag == "tbody":
            table.is_hidden |= is_hidden
        elif tag == "tr":
            table.row, table.cell = _Row(is_hidden or table.is_hidden, is_struck), None
            table.rows.append(table.row)
        elif tag in ("td", "th"):
            height, width = _span(given.get("rowspan"), MAX_ROWS), _span(given.get("colspan"), MAX_COLUMNS)
            self._open_cell(_Cell(height, width, is_struck))
            self.has_cells = True
        elif tag == "input" and table.cell and given.get("type", "").lower() in ("checkbox", "radio"):
            table.cell.picture = "Yes" if "checked" in given else "No"
        elif tag == "img" and table.cell:
            table.cell.picture = given.get("alt") or given.get("title") or "(a picture)"
        else:
            self._break_line(tag)
            self._inline.append((tag, is_struck))

    def handle_endtag(self, tag: str) -> None:
        table = self._tables[-1]
        if tag == self._unshown:
            self._unshown = ""
        elif tag == "table" and len(self._tables) > 1:
            self._close_table()
        elif tag in ("td", "th"):
            table.cell = None
        elif tag == "tr":
            table.row = table.cell = None
        else:
            self._break_line(tag)
            opened = [index for index, (name, _) in enumerate(self._inline) if name == tag]
            if opened:
                del self._inline[opened[-1] :]

    def handle_data(self, data: str) -> None:
        table = self._tables[-1]
        if self._unshown == "style":
            for selectors, style in _CSS_RULE.findall(data):
                for name in re.findall(r"\.([\w-]+)", selectors):
                    self._classes[name] = f"{self._classes.get(name, '')};{style}"
        if self._unshown or not (table.cell or (data.strip() and table.row is None)):
            return
        cell = table.cell or self._open_cell(_Cell())
        cell.runs.append((data, cell.is_struck or any(strikes for _, strikes in self._inline)))

    def _open_cell(self, cell: _Cell) -> _Cell:
        table = self._tables[-1]
        if table.row is None:
            table.row = _Row(table.is_hidden)
            table.rows.append(table.row)
        cell.is_struck |= table.row.is_struck
        table.row.cells.append(cell)
        table.cell, self._inline = cell, []
        return cell

    def _break_line(self, tag: str) -> None:
        table = self._tables[-1]
        if tag in _BREAKS and (len(self._tables) == 1 or tag == "caption"):
            table.row = table.cell = None
        elif tag in _BREAKS and table.cell:
            table.cell.runs.append(("\n", False))

    def _close_table(self) -> None:
        inner = self._tables.pop()
        outer = self._tables[-1]
        is_small = len(inner.rows) == 1 or all(len(row.cells) <= 1 for row in inner.rows)
        if len(self._tables) > 1 and outer.cell and outer.row and is_small and len(outer.row.cells) > 1:
            outer.cell.runs += [run for row in inner.rows for cell in row.cells for run in (*cell.runs, (" ", False))]
        elif len(self._tables) > 1 and outer.cell and [len(row.cells) for row in inner.rows] == [1]:
            outer.cell.runs += inner.rows[0].cells[0].runs
        else:
            outer.rows += inner.rows
            outer.row = outer.cell = None


def _span(written: str | None, limit: int) -> int:
    return min(max(int(written), 1), limit) if written and written.strip().isdecimal() else 1


def _laid_out(rows: list[_Row]) -> Sheet:
    sheet = Sheet("")
    covered_until: dict[int, int] = {}  # by column: the last row that a cell from above reaches
    for number, row in enumerate(rows):
        column = 0
        if row.is_hidden:
            sheet.marks.hidden_rows.add(number)
        for cell in row.cells:
            while covered_until.get(column, -1) >= number:
                column += 1
            address, corner = (number, column), (number + cell.height - 1, column + cell.width - 1)
            sheet.put(address, "".join(text for text, _ in cell.runs).strip() or cell.picture)
            sheet.marks.strike(address, [is_struck for text, is_struck in cell.runs if text.strip()])
            if corner != address:
                sheet.marks.merged.append((address, corner))
                covered_until |= dict.fromkeys(range(column, corner[1] + 1), corner[0])
            column += cell.width
    return sheet
