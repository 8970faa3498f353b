"""The sheets of an "XML Spreadsheet 2003", which many reporting tools save under the name .xls."""

from datetime import datetime
from xml.etree.ElementTree import Element

from baywise.files.cells import Cell
from baywise.files.formats.elements import is_true, parse, text_runs
from baywise.files.formats.sheet import MAX_COLUMNS, Sheet

NAMESPACE = "urn:schemas-microsoft-com:office:spreadsheet"


def read_xml_spreadsheet(text: str) -> list[Sheet]:
    """Raises ValueError or SyntaxError if it is damaged."""
    book = parse(text.lstrip())
    fonts = {style.get("ID"): style.findall("Font") for style in book.iter("Style")}
    struck = {name for name, own in fonts.items() if any(is_true(font.get("StrikeThrough")) for font in own)}
    return [_sheet(worksheet, struck) for worksheet in book.iter("Worksheet")]


def _sheet(worksheet: Element, struck_styles: set[str | None]) -> Sheet:
    is_hidden = "Hidden" in worksheet.findtext("WorksheetOptions/Visible", "")
    sheet = Sheet(worksheet.get("Name") or "Sheet", is_visible=not is_hidden)
    marks = sheet.marks
    for columns, column in _indexed(worksheet.findall("Table/Column"), "Span"):
        if is_true(column.get("Hidden")):
            marks.hidden_columns.update(columns[:MAX_COLUMNS])
    for rows, row in _indexed(worksheet.findall("Table/Row"), "Span"):
        if is_true(row.get("Hidden")):
            marks.hidden_rows.add(rows.start)
        for columns, cell in _indexed(row.findall("Cell"), "MergeAcross"):
            address, data = (rows.start, columns.start), cell.find("Data")
            corner = (rows.start + int(cell.get("MergeDown", 0)), columns.stop - 1)
            if corner != address:
                marks.merged.append((address, corner))
            if data is None or (not data.text and data.get("Type") != "String"):
                if "Formula" in cell.attrib:
                    marks.uncalculated.add(address)
            elif data.get("Type") == "Error":
                marks.errors.add(address)
            else:
                sheet.put(address, _value(data))
                by_style = cell.get("StyleID", row.get("StyleID", "")) in struck_styles
                marks.strike(address, [by_style or any(each.tag == "S" for each in path) for path in text_runs(data)])
    return sheet


def _indexed(elements: list[Element], extra: str) -> list[tuple[range, Element]]:
    """Each with the rows or columns that it covers. One without an index follows the one before."""
    found, end = [], 0
    for element in elements:
        start = max(int(element.get("Index", 0)) - 1, end)
        end = start + 1 + max(int(element.get(extra, 0)), 0)
        found.append((range(start, end), element))
    return found


def _value(data: Element) -> Cell:
    text = "".join(data.itertext())
    try:
        if data.get("Type") == "DateTime":
            moment = datetime.fromisoformat(text)
            return moment.time() if moment.year < 1900 else moment
        return float(text) if data.get("Type") == "Number" else text
    except ValueError:
        return text
