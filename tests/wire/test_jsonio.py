import json
import sys

import pytest
from google.protobuf import json_format

from baywise import Batch, InvalidInputError
from baywise.files.messages import read_message
from baywise.v1.service_pb2 import WatchBatchResponse
from baywise.wire.jsonio import parse_json, to_dict

GOOD = """{
  "calendar": {"start": "2027-01-11T09:00:00.5+09:00", "windows": "4", "intervalsPerWindow": 2.0, "window": null},
  "bays": [{"id": "港-1", "max_tiers": 2, "truck_lane": 2, "stacks": [{"containers": [{"id": "a"}]}, {}]}],
  "appointments": [{"container_id": "a", "preferred": "2027-01-11T01:00:00Z", "travel_time": "90.25s"}],
  "rules": {"handling": "HANDLING_ONE_TIER", "max_relocations": 0}, "live": {}
}"""


def faults_of(text, message_type=Batch):
    with pytest.raises(InvalidInputError) as refusal:
        parse_json(text, message_type)
    return [str(fault) for fault in refusal.value.faults]


def test_it_reads_what_protobuf_reads():
    assert parse_json(GOOD, Batch) == json_format.Parse(GOOD, Batch())


def test_output_has_the_protos_names_and_its_zeros():
    assert to_dict(parse_json(GOOD, Batch))["bays"][0]["stacks"][1] == {
        "containers": [],
        "provides": [],
        "ground_taken": False,
    }


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ('"max_tiers"', '"max_teirs"', 'bays[0].max_teirs: unknown field; did you mean "max_tiers"? (bay "港-1")'),
        ('"live"', '"zzz"', "zzz: unknown field; the fields are calendar, bays"),
        ('"max_tiers": 2', '"max_tiers": 2, "max_tiers": 3', "bays[0].max_tiers: is given more than once"),
        ('"max_tiers": 2', '"max_tiers": 2, "maxTiers": 3', "bays[0].max_tiers: is given more than once, also as"),
        ('"max_tiers": 2', '"max_tiers": true', "bays[0].max_tiers: expected a whole number, not true"),
        ('"max_tiers": 2', '"max_tiers": 2.5', "expected a whole number, not 2.5"),
        ('"max_tiers": 2', '"max_tiers": 1e10', "expected a whole number from"),
        ('{"id": "a"}', '{"id": 7}', "containers[0].id: expected text in quotes, not 7"),
        ('{"id": "a"}', r'{"id": "\ud800"}', "expected valid Unicode text"),
        ('{"id": "a"}', '"a"', 'containers[0]: expected an object in { }, not "a" (bay "港-1")'),
        ('[{"id": "a"}]', '{"id": "a"}', "containers: expected a list in [ ], not an object"),
        ("01:00:00Z", "01:00:00", "has no offset from UTC"),
        ("01-11T01", "02-30T01", 'is no real date and time (container "a")'),
        ('"90.25s"', "90", 'travel_time: expected seconds followed by "s"'),
        ("HANDLING_ONE_TIER", "one-tier", 'did you mean "HANDLING_ONE_TIER"?'),
        # From 3.13 on, Python points at a trailing comma itself.
        (
            '"live": {}',
            '"live": {},',
            f"line {'5, column 79' if sys.version_info >= (3, 13) else '6, column 1'}: not valid JSON",
        ),
        ('"live": {}', '"live": {} 1', "line 5, column 80: not valid JSON"),
    ],
)
def test_one_mistake_is_one_fault(old, new, fault):
    (found,) = faults_of(GOOD.replace(old, new))
    assert fault in found


def test_faults_of_form_and_of_content_are_listed_together():
    data = json.loads(GOOD)
    data["calendar"]["windows"], data["apointments"] = "four", data.pop("appointments") * 2
    paths = [fault.partition(":")[0] for fault in faults_of(json.dumps(data))]
    assert paths == ["calendar.windows", "apointments", "appointments[1].container_id"]


@pytest.mark.parametrize(
    ("text", "fault"),
    [("", "empty"), ("[]", "expected an object"), ("[" * 100_000, "nested too deeply"), ("9" * 5000, "digits")],
    ids=["empty", "list", "deep", "long"],
)
def test_what_is_no_message_at_all(text, fault):
    (found,) = faults_of(text)
    assert fault in found


def test_two_members_of_a_oneof():
    assert faults_of('{"plan": {}, "job": {}}', WatchBatchResponse) == ["job: cannot be given together with plan"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"])
def test_a_file_in_any_unicode_encoding(tmp_path, encoding):
    (tmp_path / "batch.json").write_bytes(GOOD.encode(encoding))
    assert read_message(tmp_path / "batch.json", Batch) == parse_json(GOOD, Batch)


def test_a_file_that_cannot_be_read_is_named(tmp_path):
    with pytest.raises(InvalidInputError, match=r"batch\.json: cannot be read: no such file"):
        read_message(tmp_path / "batch.json", Batch)
    (tmp_path / "batch.json").write_bytes(GOOD.encode("cp932"))
    with pytest.raises(InvalidInputError, match=r"batch\.json, line 3: .* save the file as UTF-8"):
        read_message(tmp_path / "batch.json", Batch)
