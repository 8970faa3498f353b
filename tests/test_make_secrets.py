"""deploy/make-secrets writes a certificate that holds for the names and addresses that it is given."""

import shutil
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")


def make_secrets(folder, *names):
    script = shutil.copy(Path(__file__).parents[1] / "deploy/make-secrets", folder)
    return subprocess.run([script, *names], capture_output=True, text=True, check=False)


def test_the_certificate_holds_for_host_names_and_ip_addresses(tmp_path):
    assert (
        make_secrets(tmp_path, "yard.example", "10.yard.example", "192.0.2.7", "[2001:db8::7]", "::1").returncode == 0
    )
    certificate = tmp_path / "secrets/tls.crt"

    def holds(kind, name):
        command = ["openssl", "verify", "-CAfile", certificate, f"-verify_{kind}", name, certificate]
        return subprocess.run(command, capture_output=True, check=False).returncode == 0

    assert all(holds("hostname", name) for name in ("yard.example", "10.yard.example", "localhost"))
    assert all(holds("ip", address) for address in ("192.0.2.7", "2001:db8::7", "::1", "127.0.0.1"))
    assert not holds("ip", "192.0.2.8") and not holds("hostname", "192.0.2.7")


@pytest.mark.parametrize("name", ["yard.example:50051", "192.0.2.7:50051", "a.example,b.example", "192.0.2.777", ""])
def test_anything_else_is_refused_by_name(tmp_path, name):
    done = make_secrets(tmp_path, name)
    assert done.returncode == 1 and name in done.stderr
    assert not (tmp_path / "secrets").exists()
