"""Reads a command's FILE. If that is a yard export or another table, the error names the options that take one."""

import re
from pathlib import Path

from baywise.files.instances import is_instance
from baywise.files.text import decode, file_name, marked_encoding, read_bytes, refusal

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx, xls
_TABLE_SUFFIXES = (".csv", ".tsv")
_HEADER = re.compile(r"[^{\n]*[,;\t|][^{\n]*$", re.MULTILINE)


def read_batch_text(path: Path) -> str:
    data, name = read_bytes(path), file_name(path)
    encoding = marked_encoding(data) or "utf-8"
    # Read leniently, since a table may be in any code page.
    if data.startswith(_WORKBOOK_MARKS) or _is_table(data.decode(encoding, "replace"), path):
        cause = "is a table, not a batch. Give a terminal's files as --yard FILE --appointments FILE --terminal FILE"
        raise refusal(name, f"{cause}; `baywise init` writes examples")
    return decode(data, encoding, name, "save the file as UTF-8")


def _is_table(text: str, path: Path) -> bool:
    text = text.lstrip("\ufeff").strip()
    if not text or text.startswith(("{", "[", "/")):  # JSON, be it broken or under a comment
        return False
    text = text.replace("\r", "\n")
    if is_instance(text):  # which a spreadsheet may have saved with commas
        return False
    return path.suffix.lower() in _TABLE_SUFFIXES or (not text.startswith("#") and _HEADER.match(text) is not None)
