"""Reads the settings from a TOML file, with every fault named by its key and line."""

import re
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from baywise.files.code_pages import decode_any
from baywise.files.columns import APPOINTMENT_LIST, YARD_EXPORT, plain_name
from baywise.files.findings import Findings
from baywise.files.key_lines import key_lines
from baywise.files.settings import Geometry, Terminal, plain_bay
from baywise.files.text import file_name, read_bytes, refusal
from baywise.wire.positions import plain_label
from baywise.wire.spelling import suggestion
from baywise.wire.validation.fields import quote

_EXPECTED = {
    "missing": "is required",
    "model_type": "must be a section, such as [{key}]",
    "dict_type": "must be a section, such as [{key}]",
    "list_type": "must be a list in [ ]",
    "tuple_type": 'must be a start and an end, as in breaks = [["12:00", "13:00"]]',
    "greater_than_equal": "is {input}; it must be at least {ge:,g}",
    "less_than_equal": "is {input}; the limit is {le:,.0f}",
    "too_long": "has {actual_length} entries; the limit is {max_length}",
    "literal_error": "is {input}; it must be {expected}",
    "value_error": "{error}",
}


def read_settings(path: str | Path, findings: Findings) -> Terminal:
    """Raises InvalidInputError with every faulty key. Warnings go to `findings`."""
    name = file_name(path)
    text, warnings = decode_any(read_bytes(path), name, "save the file as UTF-8")
    findings.warn(*warnings)
    text = text.replace("\xa0", " ")  # comes with lines pasted from a web page
    given = _load(text, name)
    findings.lines |= {f"{name}, {key_path(keys)}": line for keys, line in key_lines(text).items()}
    try:
        terminal = Terminal.model_validate(given)
    except ValidationError as refused:
        for error in refused.errors():
            findings.fault(f"{name}, {key_path(error['loc'])}", _cause(error))
        findings.stop_at_faults()
        raise
    for key, cause in _conflicts(terminal):
        findings.fault(f"{name}, {key}", cause)
    findings.stop_at_faults()
    return terminal


def _load(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        where = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error), re.S)
        if not where:
            raise refusal(name, f"not valid TOML: {error}") from None
        line = text.split("\n")[int(where[2]) - 1].strip()
        cause = "this key is given twice" if "overwrite" in where[1] else where[1][0].lower() + where[1][1:]
        hint = '; text and times go in straight quotes, like "09:00"' if re.search(r"=\s*[^\s\"\[{]", line) else ""
        raise refusal(f"{name}, line {where[2]}", f"{quote(line)} is not valid TOML: {cause}{hint}") from None


def key_path(location: tuple[int | str, ...]) -> str:
    """Such as blocks.A1.breaks[0]."""

    def step(part: int | str) -> str:
        return f"[{part}]" if isinstance(part, int) else "." + (part if re.fullmatch(r"[\w-]+", part) else quote(part))

    return "".join(map(step, location)).removeprefix(".")


def _cause(error: ErrorDetails) -> str:
    location, value = error["loc"], error["input"]
    shown = quote(value) if isinstance(value, str) else f"{value}"[:60]
    if error["type"] == "extra_forbidden":
        key, known = str(location[-1]), _keys_at(location[:-1])
        if key in Terminal.model_fields:
            return "unknown setting here; it belongs at the top of the file, above every [section]"
        return "unknown setting" + (suggestion(key, known) or f"; the settings here are {', '.join(known)}")
    if error["type"] in _EXPECTED:
        return _EXPECTED[error["type"]].format(key=key_path(location), input=shown, **error.get("ctx", {}))
    return f"is {shown}; it {error['msg'].removeprefix('Input ').partition(', unable')[0]}"


def _keys_at(location: tuple[int | str, ...]) -> list[str]:
    kind: Any = Terminal
    for part in location:
        is_section = isinstance(kind, type) and issubclass(kind, BaseModel)
        kind = kind.model_fields[part].annotation if is_section else get_args(kind)[-1]
    return list(kind.model_fields)


def _conflicts(terminal: Terminal) -> Iterator[tuple[str, str]]:
    """The key and cause of each fault that lies between several settings."""
    for kind, table in ((YARD_EXPORT, terminal.yard_export), (APPOINTMENT_LIST, terminal.appointments)):
        for key in table.columns.keys() - kind.usual_names.keys():
            hint = suggestion(key, kind.usual_names) or f"; the columns are {', '.join(kind.usual_names)}"
            yield key_path((kind.section, "columns", key)), f"unknown column{hint}"
        named = {plain_name(name) for names in table.columns.values() for name in names}
        for name in table.ignored_columns:
            if plain_name(name) in named:
                yield f"{kind.section}.ignored_columns", f"{quote(name)} is also named under {kind.section}.columns"
    yield from _duplicate_keys("blocks", list(terminal.blocks), plain_label)
    yield from _duplicate_keys("bays", list(terminal.bays), plain_bay)
    yield from _unknown_stacks(("yard",), terminal.yard, terminal.yard)
    for key, block in terminal.blocks.items():
        yield from _unknown_stacks(("blocks", key), block, terminal.geometry(f"{key}-"))
    for key, bay in terminal.bays.items():
        yield from _unknown_stacks(("bays", key), bay, terminal.geometry(key))


def _duplicate_keys(section: str, keys: list[str], plain: Callable[[str], object]) -> Iterator[tuple[str, str]]:
    first: dict[object, str] = {}
    for key in keys:
        if first.setdefault(plain(key), key) != key:
            yield key_path((section, key)), f"is the same as {key_path((section, first[plain(key)]))}"


def _unknown_stacks(section: tuple[str, ...], own: Geometry, merged: Geometry) -> Iterator[tuple[str, str]]:
    for name in ("powered_stacks", "dangerous_goods_stacks", "closed_stacks", "stack_max_tiers"):
        for label in getattr(own, name) or ():
            if merged.stacks and merged.stack_index(label) is None:
                yield key_path((*section, name)), f"{quote(label)} is not one of the {merged.stack_count} stacks"
