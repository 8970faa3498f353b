"""Whatever validation accepts is converted and planned; all else is refused with InvalidInputError."""

import json
from datetime import UTC, datetime, timedelta

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import baywise
from baywise.v1 import yard_pb2 as pb
from baywise.wire import limits
from baywise.wire.batch import read_problems, read_shared_limits
from baywise.wire.jsonio import parse_json, to_dict, to_json
from baywise.wire.times import write_span, write_time
from baywise.wire.validation.batch import validate_batch

FIRST = datetime(limits.FIRST_YEAR, 1, 1, tzinfo=UTC)
LAST = datetime(limits.LAST_YEAR, 12, 31, 23, 59, 59, tzinfo=UTC)
TICK = timedelta(microseconds=1)

counts = st.sampled_from([None, None, None, 0, 1, 2, limits.MAX_COUNT])
weights = st.sampled_from([limits.MIN_WEIGHT, 1 / 3, 1, limits.MAX_WEIGHT - limits.MIN_WEIGHT, limits.MAX_WEIGHT])
speeds = st.sampled_from([None, 0, limits.MIN_CRANE_SECONDS, 1 / 3, limits.MAX_CRANE_SECONDS - 0.001])
features = st.sampled_from([[], [], [], ["power"]])
rules = st.builds(
    pb.Rules,
    handling=st.sampled_from(pb.Handling.values()),
    **{field.name: counts for field in pb.Rules.DESCRIPTOR.fields if field.name != "handling"},
)
levels = st.dictionaries(st.sampled_from(["relocations", "mean_shift", "crane_seconds"]), weights, min_size=1)


def tries(examples):
    return settings(max_examples=examples, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))


@st.composite
def edge_batches(draw):
    """Small and valid, with values at the ends of their ranges."""
    start = draw(st.sampled_from([datetime(2027, 10, 31, tzinfo=UTC), FIRST, LAST - timedelta(hours=1)]))
    window = draw(st.sampled_from([timedelta(hours=1), limits.MIN_WINDOW, limits.MAX_WINDOW - TICK]))
    reach = limits.MAX_PREFERRED_DISTANCE
    near = st.sampled_from([start, start + window + TICK, start + 3 * window, start - reach, start + reach])
    near = near.map(lambda time: min(max(time, FIRST), LAST))
    pairs = st.lists(near | st.sampled_from([FIRST, LAST]), min_size=2, max_size=2, unique=True).map(sorted)
    periods = st.lists(
        pairs.map(lambda pair: pb.Period(start=write_time(pair[0]), end=write_time(pair[1]))), max_size=1
    )
    batch = pb.Batch(
        calendar=pb.Calendar(
            start=write_time(start),
            windows=draw(st.integers(1, 4)),
            window=write_span(window),
            intervals_per_window=draw(st.sampled_from([2, 1, 7])),
            time_zone=draw(st.sampled_from(["", "Europe/Berlin", "Pacific/Kiritimati"])),
        ),
        rules=draw(rules),
        objective=pb.Objective(levels=draw(st.lists(levels, max_size=3))),
        crane=pb.Crane(**{field.name: draw(speeds) for field in pb.Crane.DESCRIPTOR.fields}),
        time_limit=write_span(draw(st.sampled_from([timedelta(seconds=0.1), limits.MIN_TIME_LIMIT]))),
        blocks=[pb.Block(id="K", max_moves_per_window=draw(counts))],
        gate=pb.Gate(max_pickups_per_window=draw(counts)),
    )
    for number in range(draw(st.integers(1, 2))):
        tiers = draw(st.sampled_from([3, 1, limits.MAX_TIERS]))
        bay = batch.bays.add(id=f"{{{number}:港}}", block="K", max_tiers=tiers, closed=draw(periods))
        for index in range(draw(st.integers(1, 4))):
            stack = bay.stacks.add(max_tiers=draw(st.sampled_from([None, None, 0, 1, 16])), provides=draw(features))
            for tier in range(draw(st.integers(0, min(tiers, 3)))):
                name, kind = f"{number}/{index}/{tier}", draw(st.integers(0, 9))
                length = {7: 20, 6: 40}.get(kind)
                stack.containers.add(
                    id=name, length_feet=length, needs=draw(features), nothing_on_top=kind == 9, held=kind == 8
                )
                if tier == 0 or draw(st.booleans()):
                    request = batch.appointments.add(container_id=name, preferred=write_time(draw(near)))
                    if limit := draw(st.sampled_from([None, None, "pickup", "delivery"])):
                        for end, time in zip(("earliest", "latest"), draw(pairs), strict=True):
                            getattr(request, f"{end}_{limit}").CopyFrom(write_time(time))
                        request.travel_time.CopyFrom(write_span(draw(st.sampled_from([TICK, limits.MAX_DURATION]))))
    return batch


def spoil(message, random):
    """Gives some field, at any depth, a wild value."""
    field = random.choice(message.DESCRIPTOR.fields)
    if field.message_type:
        part = getattr(message, field.name)
        spoil(random.choice([*part, None]) or part.add() if field.is_repeated else part, random)
        return
    wild = {
        field.CPPTYPE_STRING: ["", " ", "\0", "0/0/0", "K", "x" * 5000, "Europe", "/"],
        field.CPPTYPE_DOUBLE: [float("nan"), float("inf"), -1, -0.0, 5e-324, 1e308],
        field.CPPTYPE_BOOL: [True],
        field.CPPTYPE_INT64: [-(2**63), -1, 0, 2**38, 2**63 - 1],
    }.get(field.cpp_type, [-(2**31), -1, 0, 1, 17, 2**31 - 1])
    if field.is_repeated:
        getattr(message, field.name).append(random.choice(wild))
    else:
        setattr(message, field.name, random.choice(wild))


@given(edge_batches())
@tries(100)
def test_batches_at_the_limits_are_planned(batch):
    result = baywise.solve(batch)
    answered = [each.container_id for plan in result.plans for each in (*plan.appointments, *plan.declined)]
    assert sorted(answered) == sorted(request.container_id for request in batch.appointments)
    assert parse_json(to_json(result), baywise.BatchResult) == result


@given(edge_batches(), st.randoms(use_true_random=True))
@tries(60)
def test_a_spoilt_batch_is_refused_or_converted(valid, random):
    for _ in range(25):
        batch = pb.Batch.FromString(valid.SerializeToString())
        spoil(batch, random)
        try:
            validate_batch(batch)
        except baywise.InvalidInputError as refusal:
            assert all(fault.path and fault.message.isprintable() for fault in refusal.faults)
        else:
            assert len(read_problems(batch)) == len(batch.bays)
            read_shared_limits(batch)
            assert parse_json(to_json(batch), pb.Batch) == batch


json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["id", "", "start", "\x1b"]), inner),
    max_leaves=4,
)


def members(value):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    return [found for key in keys for found in ((value, key), *members(value[key]))]


@given(edge_batches(), st.lists(json_values, min_size=5, max_size=5), st.randoms(use_true_random=True))
@tries(60)
def test_spoilt_json_is_refused_or_read(batch, values, random):
    for value in values:
        data = to_dict(batch)
        owner, key = random.choice(members(data))
        owner[key] = value
        try:
            read = parse_json(json.dumps(data), pb.Batch)
            validate_batch(read)
        except baywise.InvalidInputError as refusal:
            assert all(fault.path and str(fault).isprintable() for fault in refusal.faults)
        else:
            assert len(read_problems(read)) == len(read.bays)
