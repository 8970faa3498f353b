"""Text that is not Unicode. No file says which code page it is in, so every guess comes with a warning."""

import re

from baywise.files.text import decode, marked_encoding
from baywise.wire.validation.fields import quote

# What Windows uses where the terminal is, by the city in its time zone.
_LATIN = {
    "cp1250": "Belgrade Bratislava Bucharest Budapest Ljubljana Podgorica Prague Tirane Warsaw Zagreb",
    "cp1254": "Baku Istanbul",
    "cp1257": "Riga Tallinn Vilnius",
}
_OTHER = {
    "cp932": "Tokyo",
    "cp949": "Seoul",
    "gb18030": "Shanghai",
    "cp950": "Hong_Kong Macau Taipei",
    "cp874": "Bangkok",
    "cp1251": "Kaliningrad Kiev Kyiv Moscow Sofia Vladivostok",
    "cp1253": "Athens Nicosia",
    "cp1255": "Jerusalem",
    "cp1256": "Amman Baghdad Bahrain Beirut Cairo Dubai Kuwait Muscat Qatar Riyadh Tehran",
}
_OLD_LATIN = ["cp850", "mac_roman"]
# Read as Western text, other scripts come out as runs of accents and rare signs.
_NOT_LATIN = re.compile("[\xc0-\xff]{4}|[^\x00-\x7f]{5}|[\ufffd\u0192\u201a\u2020\u2021\u02c6\u2030\u2039\u0178]")
# Read as Japanese, they come out as half-width kana.
_MISREAD = re.compile("\ufffd|[\uff61-\uff9f]{2}")
_FOREIGN_WORD = re.compile(r"\w*[^\x00-\x7f]+\w*")


def decode_any(data: bytes, name: str, remedy: str, time_zone: str = "") -> tuple[str, list[str]]:
    """The text, and a warning if its encoding had to be guessed."""
    encoding = marked_encoding(data)
    if encoding or _is_mostly_utf8(data):
        return decode(data, encoding or "utf-8", name, remedy), []
    encoding = _guess(data, time_zone.rpartition("/")[2])
    text = decode(data, encoding, name, remedy)
    word = _FOREIGN_WORD.search(text)
    example = f", which gives {quote(word[0])}" if word else ""
    return text, [f"{name} is not Unicode and was read as {encoding}{example}. If that is wrong, {remedy}."]


def _is_mostly_utf8(data: bytes) -> bool:
    """A few damaged bytes in UTF-8 text are to be reported, not read as another code page."""
    text = data.decode("utf-8", "replace")
    foreign = len(text) - len(text.encode("ascii", "ignore"))
    return data.decode("utf-8", "ignore") == text or text.count("\ufffd") * 3 <= foreign


def _guess(data: bytes, city: str) -> str:
    """Try the Latin code page of the terminal's city, then the city's own script, then statistical detection."""
    evidence = b"\n".join(line for line in data.splitlines() if not line.isascii())
    latin = next((page for page, cities in _LATIN.items() if city in cities.split()), "cp1252")
    if not _NOT_LATIN.search(evidence.decode(latin, "replace")):
        return latin
    local = next((page for page, cities in _OTHER.items() if city in cities.split()), None)
    if local and not _MISREAD.search(evidence.decode(local, "replace")):
        return local
    from charset_normalizer import from_bytes  # slow to load, and seldom needed

    pages = [*_OTHER, "euc_jp"] + ([] if re.search(b"[\x80-\xff]{4}", evidence) else _OLD_LATIN)
    match = from_bytes(evidence, cp_isolation=pages).best()
    return match.encoding if match else "utf-8"
