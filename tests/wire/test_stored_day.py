"""The store keeps the day's classes by their names and fields, so none of those may go."""

import json
from pathlib import Path

from pydantic import TypeAdapter

from baywise.live.facts import DoneMove, Fact
from baywise.live.fold import RULES
from baywise.live.log import Entry
from baywise.live.state import BayFacts, Forecast
from baywise.live.told import Told

RELEASED = Path(__file__).parents[1] / "store" / "samples" / "format-3-fields.json"


def stored_names():
    """The fields of each stored class in their order, and the values of each enum."""
    schema = TypeAdapter(tuple[Fact, Entry, DoneMove, BayFacts, Forecast, Told, *RULES]).json_schema()
    return {
        name: [
            *part.get("properties", ()),
            *part.get("enum", ()),
            *(f"#{n}" for n, _ in enumerate(part.get("prefixItems", ()))),
        ]
        for name, part in schema["$defs"].items()
    }


def test_no_stored_class_or_field_is_renamed_or_removed():
    names = stored_names()
    for name, fields in json.loads(RELEASED.read_text()).items():
        assert set(fields) <= set(names.get(name, ())), name
