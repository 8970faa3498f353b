"""The web application. It answers only GET, and every answer rests on a call made with the visitor's own token."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import structlog
from grpc import StatusCode
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route

from baywise.v1 import service_pb2 as pb
from baywise.v1.crane_pb2 import DispatchCraneResponse
from baywise.wire.batch import read_calendar
from baywise.wire.faults import InvalidInputError
from baywise.wire.times import read_optional_time
from baywise_client import AsyncClient, GatewayError, NotFoundError
from baywise_dashboard.access import Access, OpenGatewayError, bearer_token
from baywise_dashboard.mirror import Mirror, Mirrors
from baywise_dashboard.snapshot import Snapshot
from baywise_dashboard.views import document, pages
from baywise_dashboard.views.places import NoSuchPlaceError, Place
from baywise_dashboard.views.search import search_index
from baywise_dashboard.views.shift import STEPS_A_CRANE, present

# Short, since a browser gives all of a site's tabs only six connections.
_WAIT_SECONDS = 2.0
_BATCHES_A_PAGE = 50
_FAILING_BATCHES, _FAILURES_A_BATCH = 5, 5
_HEADERS = {
    "Content-Security-Policy": f"{document.POLICY}; connect-src 'self'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Baywise-Edition": document.EDITION,
}

log = structlog.get_logger()


@dataclass(frozen=True)
class _Answer:
    text: str
    status: int = 200
    headers: dict[str, str] = field(default_factory=dict)


_Reader = Callable[[Request, AsyncClient], Awaitable[_Answer]]


class Dashboard:
    """`/` is a whole document, `/view` only its content, and `/containers` what the search looks through."""

    def __init__(self, access: Access) -> None:
        self._access = access
        self._logged_trouble = ""
        self.mirrors = Mirrors(access.connect)
        routes = [Route(path, self._handle) for path in ("/", "/view", "/containers")]
        self.app = Starlette(
            routes=[*routes, Route("/healthz", lambda _: PlainTextResponse("ok\n"))],
            middleware=[Middleware(GZipMiddleware, compresslevel=3)],
        )
        self.app.router.redirect_slashes = False

    async def _handle(self, request: Request) -> Response:
        if not self._access.answers_to(request.headers.get("host", "")):
            refusal = "The dashboard does not answer to this host name. Add it with --dashboard-names.\n"
            return PlainTextResponse(refusal, 421, _HEADERS)
        path = request.scope["path"]
        answer = await self._answer(request, self._containers if path == "/containers" else self._view)
        headers = _HEADERS | answer.headers
        if path == "/containers" and answer.status == 200:
            return Response(answer.text, headers=headers, media_type="application/json")
        whole = path == "/" and answer.status != 304
        return HTMLResponse(document.live_document(answer.text) if whole else answer.text, answer.status, headers)

    async def _answer(self, request: Request, read: _Reader) -> _Answer:
        try:
            await self._access.check_gateway()
            async with self._access.connect(_token(request)) as client:
                return await read(request, client)
        except OpenGatewayError:
            cause = "It faces other machines, and its gateway asks nobody for a token. Give the gateway tokens."
            return _Answer(pages.trouble("The dashboard is closed", cause), 403)
        except (NotFoundError, NoSuchPlaceError, InvalidInputError) as error:
            return _Answer(pages.trouble("Nothing here", str(error)), 404)
        except GatewayError as error:
            if error.code in (StatusCode.UNAUTHENTICATED, StatusCode.PERMISSION_DENIED):
                return _Answer(pages.sign_in(refused=bool(_token(request))), 401, {"WWW-Authenticate": "Bearer"})
            return _Answer(pages.trouble("Waiting for the gateway", self._public_message(error), passing=True), 503)
        except Exception:
            log.exception("page failed", query=request.scope["query_string"].decode("latin-1"))
            return _Answer(pages.trouble("The dashboard has a bug", "Its log says where; please report it."), 500)

    def _public_message(self, error: GatewayError) -> str:
        """The error as a visitor may see it. The gateway's address is logged, and not shown to other machines."""
        if error.reason:
            return str(error)
        if error.code is StatusCode.CANCELLED:
            return "The gateway is stopping."
        if not self._access.faces_strangers:
            return str(error)
        if str(error) != self._logged_trouble:
            self._logged_trouble = str(error)
            log.warning("gateway not reached", cause=str(error))
        return "The gateway is not answering. The dashboard's log says why."

    async def _view(self, request: Request, client: AsyncClient) -> _Answer:
        if "batch" not in request.query_params:
            return _Answer(await _home(client, request.query_params.get("after", "")))
        place, known = Place.of(request.query_params), request.headers.get("if-none-match")
        mirror, snapshot, tag = await self._read(request, client, place)
        if tag == known:
            await mirror.wait_for_news(_WAIT_SECONDS)
            mirror, snapshot, tag = await self._read(request, client, place)
        if tag == known:
            return _Answer("", 304, {"ETag": tag})
        began = time.monotonic()
        if place.view == "shift":
            snapshot = replace(snapshot, dispatches=await _dispatches(client, snapshot))
        content = await asyncio.to_thread(pages.batch_page, snapshot, place, live=True)
        effort = f"render;dur={1000 * (time.monotonic() - began):.0f}"
        return _Answer(content, headers={"ETag": tag, "Server-Timing": effort})

    async def _containers(self, request: Request, client: AsyncClient) -> _Answer:
        _, snapshot, _ = await self._read(request, client, Place())
        return _Answer(await asyncio.to_thread(search_index, snapshot))

    async def _read(self, request: Request, client: AsyncClient, place: Place) -> tuple[Mirror, Snapshot, str]:
        batch_id = request.query_params.get("batch", "")
        if batch_id == "latest":
            batch_id = await _latest(client)
        # Before any mirror is touched, the gateway must accept this token for this batch, now.
        result = await client.result(batch_id, omit_plans=True)
        mirror = await self.mirrors.of(client, _token(request), batch_id)
        snapshot, tag = await mirror.read(client, result, place.bay)
        if place.view == "shift":  # trucks go on waiting while nothing is reported
            clock = read_optional_time(snapshot.summary, "clock")
            now = present(read_calendar(snapshot.batch.calendar), clock, datetime.now(UTC))
            snapshot, tag = replace(snapshot, now=now), f'{tag[:-1]}-{now.timestamp():.0f}"'
        return mirror, snapshot, tag


async def _dispatches(client: AsyncClient, snapshot: Snapshot) -> dict[str, DispatchCraneResponse]:
    """Each crane's next steps, asked for in turn so as not to hold up events. A crane with no answer is left out."""
    answers = {}
    for crane_id in snapshot.zones:
        with suppress(GatewayError, InvalidInputError):  # as for a cancelled batch; the page then shows the plan
            batch_id = snapshot.summary.batch_id
            answers[crane_id] = await client.dispatch(
                batch_id, crane_id, time=snapshot.now, max_steps=STEPS_A_CRANE, between_bays=True
            )
    return answers


def _token(request: Request) -> str:
    return bearer_token(request.headers.get("authorization", ""))


async def _latest(client: AsyncClient) -> str:
    async for summary in client.batches(page_size=1):
        return summary.batch_id
    raise NoSuchPlaceError("The gateway has no batches yet.")


async def _home(client: AsyncClient, after: str) -> str:
    status = await client.status()
    page = await client.call(pb.ListBatchesRequest(page_size=_BATCHES_A_PAGE, page_token=after))
    failures: list[pb.Job] = []
    for summary in [summary for summary in page.batches if summary.totals.failed_bays][:_FAILING_BATCHES]:
        wanted = pb.ListJobsRequest(batch_id=summary.batch_id, state=pb.JOB_STATE_FAILED, page_size=_FAILURES_A_BATCH)
        with suppress(NotFoundError):  # deleted since the list was read
            failures += (await client.call(wanted)).jobs
    return pages.home(status, page, failures, first=not after)
