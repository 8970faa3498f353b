"""`baywise up` on a small disk of its own, a tmpfs that only it sees."""

import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from baywise_client import GatewayError
from tests.support.service import assert_valid, late, small_batch
from tests.support.stack import wait_until
from tests.support.up import Up

BATCH = small_batch()
MEGABYTE = 2**20


def on_small_disk(folder):
    """The words that run a command with a disk of 64 MB on `folder`."""
    folder.mkdir()
    prefix = ["unshare", "--map-root-user", "--mount", "sh", "-c", 'mount -t tmpfs -o size=64m disk "$0" && exec "$@"']
    if not shutil.which("unshare") or subprocess.run([*prefix, folder, "true"], check=False).returncode:
        pytest.skip("This user cannot mount a tmpfs with unshare.")
    return [*prefix, folder]


def refusal_of(call, *arguments):
    with pytest.raises(GatewayError) as caught:
        call(*arguments)
    return caught.value


def test_new_work_is_refused_before_the_disk_is_full_and_reads_outlast_that(tmp_path):
    folder = tmp_path / "data"
    with Up(folder, "--reserve-megabytes", 20, prefix=on_small_disk(folder)) as up, up.client() as client:
        disk = Path(f"/proc/{up.process.pid}/root{folder}")
        result = client.wait(client.submit(BATCH).batch_id)
        event = late(BATCH, result.plans[0].appointments[0])
        assert "nearly full" in str(refusal_of(client.submit, small_batch(1000)))  # its plans would not fit

        def assert_only_new_work_is_refused():
            for refusal in (refusal_of(client.submit, BATCH), refusal_of(client.report, result.batch_id, [event])):
                assert refusal.reason == "STORE_FULL" and "disk is nearly full" in str(refusal)
            wait_until(lambda: (health := client.health()).status == health.NOT_SERVING)
            assert client.wait(result.batch_id) == result

        with (disk / "other").open("wb", buffering=0) as other:
            other.write(bytes(shutil.disk_usage(disk).free - 10 * MEGABYTE))
            assert_only_new_work_is_refused()
            with suppress(OSError):
                other.write(bytes(10 * MEGABYTE))  # to the last byte
        wait_until(lambda: "its last reserve" in up.log.read_text())
        assert_only_new_work_is_refused()
        client.delete(result.batch_id)

        (disk / "other").unlink()
        assert_valid(BATCH, client.wait(client.submit(BATCH).batch_id))
        wait_until((disk / "ballast").exists)
