"""The templates' environment. Everything that a template prints is escaped."""

import re
import zlib
from typing import Any

from google.protobuf.timestamp_pb2 import Timestamp
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from baywise.studies import findings
from baywise.v1.plan_pb2 import BatchState, DeclineReason
from baywise.v1.yard_pb2 import Level, Objective
from baywise_client.words import LocalTime, count, describe_move, duration, plain, state_name
from baywise_dashboard.views.lists import stories
from baywise_dashboard.views.places import Links
from baywise_dashboard.views.stage import describe_box, feature_name
from baywise_dashboard.views.time_axis import SHADES, date_of

_STATES = {
    "queued": "Queued",
    "running": "Planning",
    "solving": "Solving",
    "replanning": "Re-planning",
    "settled": "Settled",
    "optimal": "Proven optimal",
    "feasible": "Best found",
    "for-crane": "Planned for its crane",
    "failed": "Failed",
    "cancelled": "Cancelled",
    "continued": "Continued",
    "unplanned": "No plan",
}
_CONTAINER_NUMBER = re.compile(r"([A-Z]{4})([0-9]{6,7})")


def render(template: str, **values: Any) -> Markup:
    return Markup(_environment.get_template(f"{template}.html").render(values))


def _printable(value: object) -> object:
    """Marks that reorder text could make one id look like another."""
    return plain(value) if type(value) is str else value


def _number(value: float, decimals: int = 0) -> str:
    return f"{value:,.{decimals}f}"


def _breakable(name: str) -> str:
    """A container number may take two lines: its owner, then its digits."""
    found = _CONTAINER_NUMBER.fullmatch(name)
    return Markup("{}<wbr>{}").format(*found.groups()) if found else name


def _reason(reason: DeclineReason.ValueType) -> str:
    name = DeclineReason.Name(reason) if reason and reason in DeclineReason.values() else "declined"
    return name.removeprefix("DECLINE_REASON_").replace("_", " ").capitalize()


def _batch_state(state: BatchState.ValueType) -> str:
    return state_name(BatchState.Name(state)) if state and state in BatchState.values() else "settled"


def _level_names(objective: Objective) -> list[str]:
    def name(level: Level) -> str:
        weights = {field.name.replace("_", " "): weight for field, weight in level.ListFields() if weight}
        return " + ".join(what if weight == 1 else f"{weight:g} × {what}" for what, weight in weights.items())

    return [name(level) for level in objective.levels] or ["relocations", "mean shift"]


def _moment(stamp: Timestamp, zone: str) -> str:
    """To the minute, for times that the wall clock gave."""
    return LocalTime(zone).day_clock(Timestamp(seconds=stamp.seconds // 60 * 60))


_environment = Environment(
    loader=PackageLoader("baywise_dashboard"),
    autoescape=True,
    undefined=StrictUndefined,
    finalize=_printable,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_environment.globals |= {
    "STATES": _STATES,
    "SHADES": SHADES,
    "Links": Links,
    "count": count,
    "describe_box": describe_box,
    "describe_move": describe_move,
    "findings": findings,
    "stories": stories,
    "zip": zip,
}
_environment.filters |= {
    "batch_state": _batch_state,
    "breakable": _breakable,
    "checksum": lambda text: zlib.crc32(text.encode()),
    "date": lambda stamp, zone: date_of(LocalTime(zone).of(stamp)),
    "duration": duration,
    "feature": feature_name,
    "hour": lambda stamp, zone: LocalTime(zone).clock(stamp),
    "level_names": _level_names,
    "moment": _moment,
    "number": _number,
    "percent": lambda part, whole: round(100 * part / whole, 2) if whole else 0,
    "reason": _reason,
    "short": lambda value: _number(value, 2).rstrip("0").rstrip("."),
    "seconds": lambda time: time.seconds + time.nanos / 1e9,
}
