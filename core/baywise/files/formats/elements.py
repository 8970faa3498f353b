"""XML elements by their local names, since programs differ in the namespaces that they write."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, fromstring
from zipfile import ZipFile

from baywise.files.text import MAX_FILE_BYTES


def parse(data: bytes | str) -> Element:
    root = fromstring(data)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        if any("}" in key for key in element.attrib):
            element.attrib = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
    return root


def part_names(archive: ZipFile) -> dict[str, str]:
    """By their lower case, since a link to a part need not keep its case."""
    return {name.lower(): name for name in archive.namelist()}


def read_part(archive: ZipFile, name: str) -> bytes:
    """An empty document if the archive has no such part."""
    if (found := part_names(archive).get(name.lower())) is None:
        return b"<absent/>"
    with archive.open(found) as part:
        return part.read(MAX_FILE_BYTES)


def is_true(value: str | None) -> bool:
    return value in ("1", "true")


def text_runs(element: Element, path: tuple[Element, ...] = ()) -> Iterator[tuple[Element, ...]]:
    """For each piece of text in an element, the elements that enclose it, outermost first."""
    path = (*path, element)
    if any(text and text.strip() for text in (element.text, *(child.tail for child in element))):
        yield path
    for child in element:
        yield from text_runs(child, path)
