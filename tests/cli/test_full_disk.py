"""`baywise up` on a small disk of its own, a tmpfs that only it sees."""

import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from baywise_client import GatewayError
from tests.support.command import run
from tests.support.service import assert_valid, late, small_batch
from tests.support.stack import wait_until
from tests.support.up import Up

BATCH = small_batch()
MEGABYTE = 2**20
FILL = "cat /dev/zero > other"


def on_small_disk(folder, first="true"):
    """The words that run a command with a disk of 64 MB on `folder`, after the shell command `first` has run there."""
    folder.mkdir()
    script = f'mount -t tmpfs -o size=64m,nr_inodes=200 disk "$0" && (cd "$0"; {first}; true) 2>&- && exec "$@"'
    prefix = ["unshare", "--map-root-user", "--mount", "sh", "-c", script]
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
            shown = run("status", "--target", up.target)
            assert shown.code == 1 and "disk is nearly full" in shown.err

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


@pytest.mark.parametrize(
    "first",
    [
        FILL,
        f"echo 0 > up.lock; echo 0 > children.lock; {FILL}",
        "touch up.lock children.lock other; for n in $(seq 200); do touch other$n; done",
    ],
    ids=["no room for the locks", "no room for the store", "no inodes"],
)
def test_a_start_on_a_full_disk_names_it_and_goes_on_once_there_is_room(tmp_path, first):
    folder = tmp_path / "data"
    up = Up(folder, "--reserve-megabytes", 20, prefix=on_small_disk(folder, first))
    try:
        wait_until(lambda: up.process.poll() is not None or f"the disk of {folder} is full" in up.log.read_text())
        assert up.process.poll() is None, up.log.read_text()
        for other in Path(f"/proc/{up.process.pid}/root{folder}").glob("other*"):
            other.unlink()
        with up.__enter__().client() as client:
            assert_valid(BATCH, client.wait(client.submit(BATCH).batch_id))
    finally:
        up.__exit__()


def test_a_disk_that_ends_the_store_just_after_the_start_does_not_end_the_service(tmp_path):
    folder = tmp_path / "data"
    too_tight_for_ballast = on_small_disk(folder, "head -c 40000000 /dev/zero > other")
    with Up(folder, "--reserve-megabytes", 1, prefix=too_tight_for_ballast) as up:
        other = Path(f"/proc/{up.process.pid}/root{folder}/other")
        with up.client() as client:
            result = client.wait(client.submit(BATCH).batch_id)
        with suppress(OSError), other.open("ab") as file:
            file.write(bytes(30 * MEGABYTE))
        wait_until(lambda: up.process.poll() is not None or f"the disk of {folder} is full" in up.log.read_text())
        assert up.process.poll() is None, up.log.read_text()
        shown = run("status", "--target", up.target)
        assert shown.code == 1 and "disk is nearly full" in shown.err
        other.unlink()
        with up.client() as client:
            wait_until(lambda: (health := client.health()).status == health.SERVING)
            assert client.result(result.batch_id) == result
