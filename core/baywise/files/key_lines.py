"""Finds the line on which each key of a TOML file stands, which `tomllib` does not tell."""

import tomllib
from collections.abc import Iterator
from typing import Any

_LONGEST_STATEMENT = 200  # lines; each is parsed anew as the statement grows

Keys = tuple[int | str, ...]


def key_lines(text: str) -> dict[Keys, int]:
    """For valid TOML. Each statement is parsed alone under its section's header, and its keys get its first line."""
    lines: dict[Keys, int] = {}
    header, statement = "", list[str]()
    for number, line in enumerate(text.split("\n"), 1):
        statement.append(line + "\n")
        is_header = statement[0].lstrip().startswith("[")
        try:
            found = tomllib.loads(("" if is_header else header) + "".join(statement))
        except tomllib.TOMLDecodeError:
            if len(statement) > _LONGEST_STATEMENT:
                break
            continue
        header = statement[0] if is_header else header
        if not header.lstrip().startswith("[["):  # parsed alone, every such table would seem to be the first
            for keys in _keys(found, ()):
                lines.setdefault(keys, number - len(statement) + 1)
        statement = []
    return lines


def _keys(value: Any, above: Keys) -> Iterator[Keys]:
    if isinstance(value, dict | list) and len(above) < 8:
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*above, key)
            yield from _keys(inner, (*above, key))
