"""One sheet, saved in each format that a spreadsheet opens. Rows and columns count from 0."""

import io
import struct
import zipfile
from html import escape
from itertools import pairwise

import xlsxwriter
import xlwt


def xlsx(rows, merged=(), hidden=(), struck=()):
    """`merged` holds (top, left, bottom, right). A text that starts with = is a formula that was never calculated."""
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet, strike = book.add_worksheet(), book.add_format({"font_strikeout": True})
        for area in merged:
            sheet.merge_range(*area, "")
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row, strike if number in struck else None)
            sheet.set_row(number, options={"hidden": number in hidden})
    return data.getvalue()


def xls(rows, merged=(), hidden=(), struck=()):
    book, data = xlwt.Workbook(), io.BytesIO()
    sheet, styles = book.add_sheet("Sheet1"), [xlwt.easyxf(), xlwt.easyxf("font: struck_out on")]
    for top, left, bottom, right in merged:
        sheet.merged_ranges.append((top, bottom, left, right))
    for number, row in enumerate(rows):
        sheet.row(number).hidden = number in hidden
        for column, text in enumerate(row):
            sheet.write(number, column, xlwt.Formula(text[1:]) if text[:1] == "=" else text, styles[number in struck])
    book.save(data)
    return data.getvalue()


def _spans(rows, merged):
    """For each row, each cell's text, height and width. The size is None if another cell covers it."""
    sizes = {
        (r, c): None for top, left, low, right in merged for r in range(top, low + 1) for c in range(left, right + 1)
    }
    sizes |= {(top, left): (bottom - top + 1, right - left + 1) for top, left, bottom, right in merged}
    return [[(escape(text), sizes.get((r, c), (1, 1))) for c, text in enumerate(row)] for r, row in enumerate(rows)]


def ods(rows, merged=(), hidden=(), struck=()):
    def cell(text, size, style):
        if size is None:
            return "<table:covered-table-cell/>"
        start = f'<table:table-cell table:style-name="{style}"'
        start += f' table:number-rows-spanned="{size[0]}" table:number-columns-spanned="{size[1]}"'
        if not text or text[0] == "=":
            return start + (f' table:formula="of:{text}"/>' if text else "/>")
        return f'{start} office:value-type="string"><text:p>{text}</text:p></table:table-cell>'

    body = "".join(
        f'<table:table-row table:visibility="{"filter" if number in hidden else "visible"}">'
        + "".join(cell(*each, "struck" if number in struck else "plain") for each in row)
        + "</table:table-row>"
        for number, row in enumerate(_spans(rows, merged))
    )
    return _ods_file(body)


def _ods_file(body):
    names = ("office", "table", "text", "style", "manifest")
    spaces = " ".join(f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in names)
    content = f"""<office:document-content {spaces}><office:automatic-styles>
        <style:style style:name="struck"><style:text-properties style:text-line-through-style="solid"/></style:style>
        </office:automatic-styles><office:body><office:spreadsheet><table:table table:name="Sheet1">{body}</table:table>
        </office:spreadsheet></office:body></office:document-content>"""
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f"<manifest:manifest {spaces}/>")
        archive.writestr("content.xml", content)
    return data.getvalue()


def html(rows, merged=(), hidden=(), struck=()):
    body = "\n".join(
        f"<tr class={'gone' if number in hidden else 'void' if number in struck else 'plain'}>"
        + "".join(f"<td rowspan={size[0]} colspan={size[1]}>{text or '&nbsp;'}" for text, size in row if size)
        for number, row in enumerate(_spans(rows, merged))
    )
    return (
        f"<html><style>.gone {{display: none}} tr.void {{text-decoration: line-through}}</style><table>{body}</table>"
    )


def xml(rows, merged=(), hidden=(), struck=()):
    def cell(column, text, size, style):
        start = f'<Cell ss:Index="{column + 1}" ss:MergeDown="{size[0] - 1}" ss:MergeAcross="{size[1] - 1}"'
        if text[:1] == "=":
            return f'{start} ss:Formula="{text}"/>'
        return f'{start} ss:StyleID="{style}"><Data ss:Type="String">{text}</Data></Cell>'

    body = "".join(
        f'<Row ss:Hidden="{int(number in hidden)}">'
        + "".join(cell(at, *each, "void" if number in struck else "plain") for at, each in enumerate(row) if each[1])
        + "</Row>"
        for number, row in enumerate(_spans(rows, merged))
    )
    return _xml_file(body)


def _xml_file(body):
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return f"""<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}">
        <Styles><Style ss:ID="void"><Font ss:StrikeThrough="1"/></Style></Styles>
        <Worksheet ss:Name="Sheet1"><Table>{body}</Table></Worksheet></Workbook>"""


def csv(rows, merged=()):
    """As a spreadsheet saves it: the merges are lost."""
    return "".join(",".join(row) + "\n" for row in rows)


def scattered(kind, texts):
    """A sheet of `texts` by (row, column), with the gaps between them written as briefly as the format allows."""
    writers = {"xlsx": _scattered_xlsx, "xlsb": _scattered_xlsb, "xls": _scattered_xls, "ods": _scattered_ods}
    return (writers | {"xml": _scattered_xml})[kind](texts)


def _scattered_xlsx(texts):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet()
        for address, text in texts.items():
            sheet.write(*address, text)
    return data.getvalue()


def _scattered_xls(texts):
    book, data = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Sheet1")
    for address, text in texts.items():
        sheet.write(*address, text)
    book.save(data)
    return data.getvalue()


def _by_row(texts):
    rows = {}
    for (row, column), text in sorted(texts.items()):
        rows.setdefault(row, {})[column] = text
    return rows


def _scattered_ods(texts):
    def with_gaps(parts, gap):
        gaps = [at - before - 1 for before, at in pairwise([-1, *parts])]
        return "".join(gap.format(size) * bool(size) + part for size, part in zip(gaps, parts.values(), strict=True))

    def row(own):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        filled = {at: cell.format(escape(text)) for at, text in own.items()}
        return f"<table:table-row>{with_gaps(filled, no_cells)}</table:table-row>"

    no_cells = '<table:table-cell table:number-columns-repeated="{}"/>'
    no_rows = f'<table:table-row table:number-rows-repeated="{{}}">{no_cells.format(1024)}</table:table-row>'
    return _ods_file(with_gaps({at: row(own) for at, own in _by_row(texts).items()}, no_rows) + no_rows.format(1000))


def _scattered_xml(texts):
    cell = '<Cell ss:Index="{}"><Data ss:Type="String">{}</Data></Cell>'
    return _xml_file(
        "".join(
            f'<Row ss:Index="{row + 1}">{"".join(cell.format(at + 1, escape(text)) for at, text in own.items())}</Row>'
            for row, own in _by_row(texts).items()
        )
    )


def _scattered_xlsb(texts):
    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128]) + bytes([len(body)]) + body

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    sheet = record(0x94, bytes(16)) + record(0x91)
    for row, own in _by_row(texts).items():
        sheet += record(0, struct.pack("<I13x", row))
        sheet += b"".join(record(6, struct.pack("<I4x", at) + wide(text)) for at, text in own.items())
    link = '<Relationship Id="rId1" Type="{}/worksheet" Target="worksheets/sheet1.bin"/>'
    link = link.format("http://schemas.openxmlformats.org/officeDocument/2006/relationships")
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        entry = record(0x9C, bytes(8) + wide("rId1") + wide("Sheet1"))
        archive.writestr("xl/workbook.bin", entry + record(0x90) + record(0x9D) + record(0x84))
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{link}</Relationships>")
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(0x92))
    return data.getvalue()


WITH_MARKS = [xlsx, xls, ods, html, xml]
