"""The terminal's settings: what an export does not carry."""

import codecs
import datetime as dt
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator

from baywise.files.times.written import DAY, read_written_time
from baywise.files.zones import CraneZone, read_cranes
from baywise.time_zones import time_zones
from baywise.wire import limits
from baywise.wire.positions import Pattern, number_of, plain_label, split_bay_id
from baywise.wire.spelling import exact, suggestion
from baywise.wire.validation.fields import quote

_MINUTE = dt.timedelta(minutes=1)


def _clock(value: Any) -> dt.timedelta:
    try:
        written = read_written_time(value) if isinstance(value, str | dt.time) else None
    except ValueError:
        written = None
    if not written or written.clock is None or written.dates or written.slot_end or written.offset is not None:
        raise ValueError(f'{quote(str(value))} is no time of day such as "09:00"')
    return written.clock


def _break(span: tuple[dt.timedelta, dt.timedelta]) -> tuple[dt.timedelta, dt.timedelta]:
    if dt.timedelta(0) <= span[0] - span[1] < DAY / 2 or span[0] - span[1] == DAY:
        raise ValueError("must end after it starts; a break past midnight may last 12 hours at most")
    return span


def _date(value: Any) -> dt.date:
    dates = set(read_written_time(value).dates.values()) if isinstance(value, str | dt.date) else set()
    if len(dates) != 1:
        raise ValueError(f"{quote(str(value))} is not clearly one date; write it like 2027-01-11")
    return dates.pop()


def _time_zone(name: str) -> str:
    for known in time_zones():
        if known.lower() == name.lower():
            return known
    raise ValueError(f'{quote(name)} is not an IANA time zone such as "Asia/Tokyo"{suggestion(name, time_zones())}')


def _encoding(name: str) -> str:
    try:
        b"text".decode(name, "ignore")
    except (LookupError, UnicodeError):
        raise ValueError(f'{quote(name)} is no encoding such as "utf-8", "cp1252" or "cp932"') from None
    return codecs.lookup(name).name


def _stacks(value: Any) -> int | tuple[str, ...]:
    if str(value).strip() in map(str, range(1, limits.MAX_STACKS + 1)):
        return int(value)
    labels = tuple(str(label).strip().upper() for label in value) if isinstance(value, list) else ()
    if not 1 <= len(set(map(plain_label, labels))) == len(labels) <= limits.MAX_STACKS:
        raise ValueError(
            f'must be a number from 1 to the limit of {limits.MAX_STACKS}, or as many different labels: ["A", "B", "C"]'
        )
    return labels


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _share(value: float) -> float:
    if value > 1:
        raise ValueError(f"is {exact(value)}; a share must be from 0 to 1, such as 0.3 for 30%")
    return value


def _word(value: Any) -> Any:
    return "-".join(value.lower().replace("_", " ").split()) if isinstance(value, str) else value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Word = BeforeValidator(_word)
Whole = Annotated[int, BeforeValidator(_no_flag)]
Amount = Annotated[float, BeforeValidator(_no_flag), Field(ge=0, allow_inf_nan=False)]
Share = Annotated[Amount, AfterValidator(_share)]
Count = Annotated[Whole, Field(ge=0, le=limits.MAX_COUNT)]
Minutes = Annotated[Amount, Field(le=limits.MAX_DURATION / _MINUTE)]
TimeLimit = Annotated[Amount, Field(ge=limits.MIN_TIME_LIMIT.total_seconds(), le=limits.MAX_TIME_LIMIT.total_seconds())]
Clock = Annotated[dt.timedelta, PlainValidator(_clock)]
Breaks = Annotated[
    list[Annotated[tuple[Clock, Clock], AfterValidator(_break)]], Field(max_length=limits.MAX_CLOSED_PERIODS // 2)
]
Names = Annotated[list[str], BeforeValidator(_listed)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True, coerce_numbers_to_str=True)

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in self if value is not None}


class DaySettings(Section):
    date: Annotated[dt.date, PlainValidator(_date)] | None = None
    opens: Clock
    closes: Clock
    window_minutes: Annotated[Whole, Field(ge=limits.MIN_WINDOW // _MINUTE, le=limits.MAX_WINDOW // _MINUTE)] = 60
    intervals_per_window: Annotated[Whole, Field(ge=1, le=limits.MAX_INTERVALS_PER_WINDOW)] = 2
    breaks: Breaks = []
    repeated_hour: Annotated[Literal["first", "second"], Word] | None = None

    @property
    def length(self) -> dt.timedelta:
        """By the clock on the wall."""
        return (self.closes - self.opens) % DAY or DAY


class Rules(Section):
    handling: Annotated[Literal["any-order", "one-tier", "sequenced"], Word] | None = None
    max_pickups_per_interval: Count | None = None
    max_pickups_per_window: Count | None = None
    max_moves_per_window: Count | None = None
    max_relocations_per_interval: Count | None = None
    max_relocations: Count | None = None
    max_shift_windows: Count | None = None


class Geometry(Section):
    """A bay's settings override its block's, and those the yard's, one by one."""

    stacks: Annotated[int | tuple[str, ...], PlainValidator(_stacks)] | None = None
    max_tiers: Annotated[Whole, Field(ge=1, le=limits.MAX_TIERS)] | None = None
    truck_lane: Annotated[Literal["after-last", "before-first"], Word] | None = None
    powered_stacks: Names | None = None
    dangerous_goods_stacks: Names | None = None
    closed_stacks: Names | None = None
    stack_max_tiers: dict[str, Annotated[Whole, Field(ge=0, le=limits.MAX_TIERS)]] | None = None

    @property
    def stack_count(self) -> int:
        return len(self.stacks) if isinstance(self.stacks, tuple) else self.stacks or 0

    def stack_index(self, label: str) -> int | None:
        """From 0; None if there is no such stack."""
        plain = plain_label(label)
        if isinstance(self.stacks, tuple):
            return next((index for index, own in enumerate(self.stacks) if plain_label(own) == plain), None)
        number = number_of(plain)
        return number - 1 if number and number <= self.stack_count else None

    def stack_indexes(self, labels: list[str] | None) -> set[int]:
        """Labels set for a wider bay than this one are passed over."""
        return {index for index in map(self.stack_index, labels or ()) if index is not None}

    def height_limits(self) -> dict[int, int]:
        """Of the stacks that have their own, by index."""
        lowered = (self.stack_max_tiers or {}).items()
        heights = {index: tiers for label, tiers in lowered for index in self.stack_indexes([label])}
        return heights | dict.fromkeys(self.stack_indexes(self.closed_stacks), 0)


class Yard(Geometry):
    position: Annotated[Pattern, PlainValidator(lambda value: Pattern.parse(str(value)))] | None = None
    bay_numbers: Annotated[Literal["odd-even", "consecutive"], Word] | None = None
    cranes: Annotated[tuple[CraneZone, ...], PlainValidator(read_cranes)] | None = None


class Block(Yard):
    max_moves_per_window: Count | None = None
    max_pickups_per_window: Count | None = None
    breaks: Breaks = []
    rules: Rules = Rules()


class Bay(Geometry):
    breaks: Breaks = []
    rules: Rules = Rules()


class Gate(Section):
    max_pickups_per_window: Count | None = None


class Level(Section):
    relocations: Amount | None = None
    mean_shift: Amount | None = None
    crane_seconds: Amount | None = None


class Objective(Section):
    levels: list[Level] = []
    shift_seconds: Amount | None = None
    tractor_weight: Amount | None = None


class Crane(Section):
    trolley_seconds_per_stack: Amount | None = None
    empty_seconds_per_tier: Amount | None = None
    loaded_seconds_per_tier: Amount | None = None
    gantry_start_seconds: Amount | None = None
    gantry_seconds_per_position: Amount | None = None
    handling_seconds: Amount | None = None


class Punctuality(Section):
    off_slot_share: Share | None = None
    late_share: Share | None = None
    mean_miss_minutes: Annotated[Amount, Field(le=limits.MAX_MEAN_MISS / _MINUTE)] | None = None
    no_show_share: Share | None = None


class Departures(Section):
    notice_minutes: Minutes | None = None
    mean_stay_days: Annotated[Amount, Field(le=31)] | None = None
    error_minutes: Minutes | None = None


class Live(Section):
    grace_minutes: Minutes | None = None
    max_wait_minutes: Minutes | None = None
    reschedule_notice_minutes: Minutes | None = None
    confirmation_lag_minutes: Minutes | None = None
    max_clock_jump_minutes: Annotated[Minutes, Field(gt=0)] | None = None
    assume_plan_followed: bool | None = None
    time_limit_seconds: TimeLimit | None = None


class TableSettings(Section):
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    sheets: Names = []
    columns: dict[str, Names] = {}
    ignored_columns: Names = []
    skip_rows: Annotated[list[Annotated[Literal["hidden", "struck-through"], Word]], BeforeValidator(_listed)] = []


class AppointmentSettings(TableSettings):
    date_order: Annotated[Literal["day-month-year", "month-day-year", "year-month-day"], Word] | None = None
    after_dash: Annotated[Literal["slot-end", "utc-offset"], Word] | None = None


class Terminal(Section):
    time_zone: Annotated[str, AfterValidator(_time_zone)]
    time_limit_seconds: TimeLimit | None = None
    day: DaySettings
    yard: Yard = Yard()
    blocks: dict[str, Block] = {}
    bays: dict[str, Bay] = {}
    gate: Gate = Gate()
    rules: Rules = Rules()
    objective: Objective = Objective()
    crane: Crane = Crane()
    punctuality: Punctuality = Punctuality()
    departures: Departures = Departures()
    live: Live = Live()
    yard_export: TableSettings = TableSettings()
    appointments: AppointmentSettings = AppointmentSettings()

    def block(self, name: str) -> Block:
        return next((block for key, block in self.blocks.items() if plain_label(key) == plain_label(name)), _NO_BLOCK)

    def bay(self, name: str) -> Bay:
        return next((bay for key, bay in self.bays.items() if plain_bay(key) == plain_bay(name)), _NO_BAY)

    def geometry(self, bay_id: str) -> Yard:
        """A bay's geometry: the yard's settings, overridden by its block's and then by its own."""
        layers = (self.yard, self.block(split_bay_id(bay_id).block), self.bay(bay_id))
        given = {name: value for layer in layers for name, value in layer.given().items() if name in Yard.model_fields}
        return Yard.model_construct(**given)


_NO_BLOCK, _NO_BAY = Block(), Bay()


def plain_bay(name: str) -> tuple[str, ...]:
    return tuple(map(plain_label, split_bay_id(name)))
