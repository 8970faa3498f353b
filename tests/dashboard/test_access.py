"""The dashboard lets nobody see what the gateway would not show them."""

import asyncio
import socket
import ssl
import subprocess
import sys

import pytest
import trustme

from baywise.settings import GatewaySettings, StartError
from baywise_cli.stack.environment import as_text
from baywise_dashboard import app
from baywise_dashboard.access import Access
from baywise_dashboard.settings import DashboardSettings
from tests.support.command import run
from tests.support.dashboard import Dashboard, plain_batch
from tests.support.stack import Stack, free_port, wait_until

READER = "reader-s3cret"


class Certificates:
    """The servers' one is for a public name first, as a real one would be."""

    def __init__(self, folder):
        self.authority, self.ca = trustme.CA(), folder / "ca.pem"
        self.authority.cert_pem.write_to_path(self.ca)
        self.server, self.client = folder / "server.pem", folder / "client.pem"
        for path, name in (self.server, "*.terminal.example"), (self.client, "dashboard.example"):
            self.authority.issue_cert(name).private_key_and_cert_chain_pem.write_to_path(path)
        self.https = {"tls_cert": self.server, "tls_key": self.server}
        self.own = {"client_cert": self.client, "client_key": self.client}

    def visitor(self, authority=None):
        context = ssl.create_default_context(cafile=self.ca)
        context.check_hostname = False
        if authority:
            authority.issue_cert("visitor.example").configure_cert(context)
        return context


@pytest.fixture(scope="module")
def tls(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("tls"))


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    """An open gateway, and one with a token. No workers: a batch's layout is secret enough."""
    stack = Stack(tmp_path_factory.mktemp("stack"), workers=0, live_workers=0)
    stack.add_gateway(read_tokens=READER)
    with stack:
        yield stack


@pytest.fixture(scope="module")
def batch_id(stack):
    return stack.submit(plain_batch())


@pytest.fixture(scope="module")
def dashboard(stack):
    """A token in its environment must not become everyone's."""
    with Dashboard(stack.gateways[1].target, stack.folder / "dashboard.log", token=READER) as dashboard:
        yield dashboard


def test_every_page_needs_the_visitors_own_token(dashboard, batch_id):
    views = ("", "&bay=A-01", "&view=bays", "&view=declined")
    paths = ["/", "/view", *(f"{path}?batch={batch_id}{view}" for path in ("/", "/view") for view in views)]
    for path in [*paths, f"/containers?batch={batch_id}", "/?batch=latest"]:
        allowed = dashboard.get(path, token=READER)
        assert allowed.status == 200
        assert batch_id in allowed.text or "BURIED" in allowed.text
        for token in (None, "guess", "é"):
            refused = dashboard.get(path, token=token, **{"If-None-Match": allowed.headers.get("ETag", "")})
            assert refused.status == 401
            assert not any(secret in refused.text for secret in (batch_id, "BURIED", "A-01", "LOST"))
    assert READER not in dashboard.log


def test_a_token_that_is_withdrawn_stops_working_at_once(dashboard, stack, batch_id):
    path, gateway = f"/view?batch={batch_id}", stack.gateways[1]
    assert dashboard.get(path, token=READER).status == 200
    gateway.kill()
    away = dashboard.get(path, token=READER)
    assert (away.status, "A-01" in away.text) == (503, False)
    gateway.settings["read_tokens"] = "another"
    gateway.start().wait()
    assert dashboard.get(path, token=READER).status == 401
    assert dashboard.get(path, token="another").status == 200
    gateway.kill()
    gateway.settings["read_tokens"] = READER
    gateway.start().wait()


def test_it_only_reads_and_loads_nothing_from_elsewhere(dashboard):
    assert {dashboard.get(method=method, token=READER).status for method in ("POST", "PUT", "DELETE")} == {405}
    headers = dashboard.get(token=READER).headers
    assert headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'sha256-")
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]
    assert headers["Cache-Control"] == "no-store"


@pytest.mark.parametrize("query", ["batch=", "batch=%00%ff<i>", "batch={}&bay=<i>", "batch={}&view=<i>", "after=<i>"])
def test_a_wrong_address_is_told_so(dashboard, batch_id, query):
    answer = dashboard.get("/view?" + query.format(batch_id), token=READER)
    assert (answer.status, "Nothing here" in answer.text, "<i>" in answer.text) == (404, True, False)


def test_on_loopback_only_loopback_names_are_answered(dashboard):
    for host in ("localhost", "LOCALHOST:8051", "127.0.0.1:1", "[::1]:8051"):
        assert dashboard.get(token=READER, Host=host).status == 200
    for host in ("rebound.example", "127.0.0.1.rebound.example", "localhost:80@rebound.example", ""):
        assert dashboard.get(token=READER, Host=host).status == 421


def test_further_host_names_can_be_allowed():
    named = Access(DashboardSettings(dashboard_names="Yard.example, proxy.example:8443"))
    assert [named.answers_to(host) for host in ("yard.example:443", "proxy.example", "x.example")] == [
        True,
        True,
        False,
    ]
    assert Access(DashboardSettings(dashboard_host="0.0.0.0", insecure=True)).answers_to("x.example")


def test_it_is_no_way_around_mutual_tls(stack, tls, batch_id):
    guards = {**tls.https, "tls_client_ca": tls.ca}
    gateway = stack.add_gateway(**guards).start()
    assert DashboardSettings.beside(GatewaySettings(**guards), gateway.target) is None
    settings = DashboardSettings.beside(
        GatewaySettings(**guards), gateway.target, **tls.own, dashboard_port=free_port()
    )
    variables = {name: as_text(value) for name, value in settings if name != "target"}
    with Dashboard(gateway.target, stack.folder / "mutual.log", **variables) as dashboard:
        wait_until(lambda: batch_id in dashboard.get(tls=tls.visitor(tls.authority)).text, "the batch list")
        for stranger in (tls.visitor(), tls.visitor(trustme.CA()), None):
            with pytest.raises(OSError):
                dashboard.get(tls=stranger)


@pytest.mark.parametrize("insecure", [[], ["--insecure"]])
def test_it_never_lends_its_own_certificate(stack, tls, insecure):
    own = ["--client-cert", tls.client, "--client-key", tls.client]
    outcome = run("dashboard", "--target", stack.target, "--dashboard-port", 0, *own, *insecure)
    assert outcome.code == 2
    assert "would lend its certificate" in outcome.err


def test_beyond_loopback_it_needs_tls_and_a_credential(tls):
    def check(tokens=False, **settings):
        DashboardSettings(dashboard_host="0.0.0.0", **settings).check(gateway_has_tokens=tokens)

    with pytest.raises(StartError, match=r"needs TLS \(--tls-cert and --tls-key\)\. .* --insecure"):
        check(tokens=True)
    with pytest.raises(StartError, match="needs a credential"):
        check(**tls.https)
    check(tokens=True, **tls.https)
    check(tls_client_ca=tls.ca, **tls.https)
    check(insecure=True)


def test_beyond_loopback_it_finds_out_whether_the_gateway_demands_tokens(stack, tls):
    def access(gateway):
        return Access(DashboardSettings(dashboard_host="0.0.0.0", target=gateway.target, **tls.https))

    async def status_of(gateway):
        """Called in this process, so that nothing listens beyond loopback."""
        sent, scope = [], {"type": "http", "method": "GET", "path": "/view", "query_string": b"", "headers": []}

        async def send(message):
            sent.append(message)

        await app.Dashboard(access(gateway)).app(scope, asyncio.Event().wait, send)
        return sent[0]["status"]

    with pytest.raises(StartError, match="needs a credential"):
        asyncio.run(access(stack.gateways[0]).check_start())
    asyncio.run(access(stack.gateways[1]).check_start())
    assert [asyncio.run(status_of(gateway)) for gateway in stack.gateways[:2]] == [403, 401]


def test_settings_that_cannot_work_are_named(stack, tls):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        cases = {
            "the port is in use": ["--dashboard-port", taken.getsockname()[1]],
            "--dashboard-port (BAYWISE_DASHBOARD_PORT)": ["--dashboard-port", "70000"],
            "needs both --tls-cert and --tls-key": ["--tls-cert", tls.server],
            "not a readable PEM certificate": ["--tls-cert", tls.server, "--tls-key", tls.client],
            "is not written HOST:PORT": ["--target", f"http://{stack.target}"],
        }
        for cause, options in cases.items():
            given = {"--target": stack.target, "--dashboard-port": 0} | dict(
                zip(options[::2], options[1::2], strict=True)
            )
            outcome = run("dashboard", *(word for pair in given.items() for word in pair))
            assert (outcome.code, cause in " ".join(outcome.err.split())) == (2, True), outcome.err


def test_it_loads_neither_the_store_nor_the_solver():
    script = "import sys, baywise_dashboard.server, baywise_dashboard.report; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "baywise_dashboard.app" in loaded
    assert not {"ortools", "redis", "rq", "baywise.store"} & set(loaded)


def test_it_stops_cleanly(dashboard):
    assert dashboard.get("/healthz").status == 200
    assert dashboard.stop() == 0
    dashboard.__enter__()
