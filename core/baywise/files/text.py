"""A file's bytes, and the Unicode text in them."""

import codecs
import sys
from pathlib import Path

from baywise.wire.faults import Fault, InvalidInputError

MAX_FILE_BYTES = 256 * 2**20

_MARKS = (  # UTF-32's little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def file_name(path: str | Path) -> str:
    return "standard input" if str(path) == "-" else str(path)


def refusal(place: str, cause: str) -> InvalidInputError:
    """The error to raise for a single fault."""
    return InvalidInputError([Fault(place, cause)])


def read_bytes(path: str | Path) -> bytes:
    """The path "-" is standard input."""
    try:
        if str(path) == "-":
            data = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
        else:
            with Path(path).open("rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise refusal(file_name(path), f"cannot be read: {(error.strerror or str(error)).lower()}") from None
    if len(data) > MAX_FILE_BYTES:
        raise refusal(file_name(path), f"is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return data


def read_text(path: str | Path) -> str:
    """A file in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    data = read_bytes(path)
    return decode(data, marked_encoding(data) or "utf-8", file_name(path), "save the file as UTF-8")


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes that ASCII characters have in it."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    zeros = [head[offset::4].count(0) * 4 / max(len(head), 1) for offset in range(4)]
    if min(zeros[1], zeros[2]) > 0.5:
        return "utf-32-le" if zeros[3] > zeros[0] else "utf-32-be"
    if max(zeros) > 0.25:
        return "utf-16-le" if zeros[1] + zeros[3] > zeros[0] + zeros[2] else "utf-16-be"
    return None


def decode(data: bytes, encoding: str, name: str, remedy: str) -> str:
    """The text without its byte-order mark and DOS end mark, every line ending in a line feed."""
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        cause = f"byte 0x{data[error.start]:02X} is not {encoding.upper()} text; {remedy}"
        raise refusal(f"{name}, line {line}", cause) from None
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")


def write_bytes(path: Path, data: bytes) -> None:
    """Makes the folder if need be."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    except OSError as error:
        hint = "; is it open in a spreadsheet?" if isinstance(error, PermissionError) and path.exists() else ""
        cause = (
            "a file is in its folder's place" if isinstance(error, FileExistsError) else error.strerror or str(error)
        )
        raise refusal(str(path), f"cannot be written: {cause.lower()}{hint}") from None
