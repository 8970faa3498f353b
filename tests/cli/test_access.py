"""TLS, mutual TLS and tokens, from `baywise up` to the commands."""

from contextlib import chdir
from pathlib import Path

import pytest
import trustme

from tests.support.command import run
from tests.support.up import Up

BATCH = Path(__file__).parents[2] / "examples" / "block.json"
TRUST = ("--tls-ca", "ca.pem")
IDENTITY = ("--client-cert", "client.pem", "--client-key", "client.key")


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("access"), trustme.CA()
    with chdir(folder):
        authority.cert_pem.write_to_path("ca.pem")
        trustme.CA().cert_pem.write_to_path("stranger.pem")
        for name in "gateway", "client":
            issued = authority.issue_cert("127.0.0.1")
            issued.cert_chain_pems[0].write_to_path(f"{name}.pem")
            issued.private_key_pem.write_to_path(f"{name}.key")
        tls = ["--tls-cert", "gateway.pem", "--tls-key", "gateway.key", "--tls-client-ca", "ca.pem"]
        tokens = {"BAYWISE_WRITE_TOKENS": "old-pen,new-pen", "BAYWISE_READ_TOKENS": "eye-glass"}
        with Up(folder / "data", *tls, workers=0, dashboard=True, env=tokens) as running:
            yield running


def test_each_role_does_what_it_may(up):
    def as_holder(token, *arguments):
        return run(*arguments, "--target", up.target, *TRUST, *IDENTITY, env={"BAYWISE_TOKEN": token})

    batch_id = as_holder("new-pen\n", "submit", BATCH, "--json").json["batch_id"]
    assert as_holder("eye-glass", "result", "latest", "--json").json["batch_id"] == batch_id
    assert "needs a read-write token" in as_holder("eye-glass", "cancel", batch_id).err
    assert "does not know this token" in as_holder("guess", "status").err
    assert "Set BAYWISE_TOKEN" in as_holder("", "status").err
    assert as_holder("", "health").code == 0
    assert not any(token in up.log.read_text() for token in ("-pen", "eye-glass"))
    assert not up.children("-pen")


def test_there_is_no_dashboard_without_a_certificate_for_it(up):
    assert up.addresses["dashboard"] == ""
    assert "it needs --client-cert and --client-key" in up.log.read_text()


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ((), "needs TLS (--tls, --tls-ca)"),
        (TRUST, "needs a client certificate"),
        (("--tls-ca", "stranger.pem", *IDENTITY), "is not trusted"),
        (("--tls-ca", "client.key"), "client.key: It holds no certificate"),
        (("--tls-ca", "missing.pem"), "missing.pem: No such file"),
        ((*TRUST, "--client-cert", "client.pem"), "give both"),
        ((*TRUST, "--client-cert", "client.pem", "--client-key", "gateway.key"), "whose unencrypted key is in"),
        (("--token", "clé"), "only printable ASCII"),
    ],
)
def test_a_wrong_connection_gets_one_line_of_advice(up, options, advice):
    outcome = run("status", "--target", up.target, *options)
    assert outcome.code
    assert advice in outcome.err
    assert outcome.err.count("\n") == 1


def test_a_certificate_for_another_name_needs_that_name(up):
    probe = ("health", "--target", f"localhost:{up.port}", *TRUST, *IDENTITY)
    assert "is for another host" in run(*probe).err
    assert run(*probe, "--tls-server-name", "127.0.0.1").code == 0
