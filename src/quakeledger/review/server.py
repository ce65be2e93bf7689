"""The web server. It answers only this machine's browser, and only at an address with its token."""

import json
import secrets
import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from threading import Lock
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route

from quakeledger.review.pages import Pages
from quakeledger.review.session import Session
from quakeledger.schema.errors import InputError, QuakeledgerError

LOOPBACK = "127.0.0.1"
MAX_BODY_BYTES = 2**18
_HERE = Path(__file__).parent
_FILES = [_HERE.parent / "report/site/static/report.css", *(_HERE / "static").iterdir()]
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'; "
    "form-action 'self'; base-uri 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
Endpoint = Callable[[Request], Awaitable[Response]]


def serve(session: Session, port: int, announce: Callable[[str], Any]) -> None:
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise InputError(f"Port {port} cannot be used: {error.strerror}. Give another.") from None
    with listener, suppress(KeyboardInterrupt):
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        config = uvicorn.Config(
            application(session, port, token), log_level="error", lifespan="off", ws="none"
        )
        announce(f"http://{LOOPBACK}:{port}/{token}/")
        uvicorn.Server(config).run([listener])


def application(session: Session, port: int, token: str) -> Starlette:
    pages, turn = Pages(session), Lock()
    hosts = {f"{name}:{port}" for name in (LOOPBACK, "localhost")}

    async def guard(request: Request, call_next: RequestResponseEndpoint) -> Response:
        """A page of another site can reach loopback too, by its own name or by ours."""
        host, offered = request.headers.get("host"), request.scope["path"].split("/")[1:2]
        if (
            host not in hosts
            or request.headers.get("origin", f"http://{host}") != f"http://{host}"
            or not secrets.compare_digest("".join(offered).encode(), token.encode())
        ):
            return PlainTextResponse("Open the address that `review` printed.", 403)
        response = await call_next(request)
        response.headers.update(_HEADERS)
        return response

    def in_turn(work: Callable[[Any], str]) -> Callable[[Any], str]:
        def wait_and_work(given: Any) -> str:
            with turn:
                return work(given)

        return wait_and_work

    def commit(asked: dict[str, Any]) -> str:
        if session.read_only:
            raise InputError("This review is read-only.")
        label = session.label(str(asked.get("label") or ""))
        return json.dumps(
            session.commit(label, asked.get("pending", []), str(asked.get("reason", "")))
        )

    routes = [
        Route("/", _page(in_turn(pages.events))),
        Route("/event", _page(in_turn(pages.event))),
        Route("/sql", _page(pages.sql)),
        Route("/preview", _action(in_turn(pages.preview), "text/html"), methods=["POST"]),
        Route("/commit", _action(in_turn(commit), "application/json"), methods=["POST"]),
        *(Route(f"/{path.name}", _file(path)) for path in _FILES),
    ]
    return Starlette(
        routes=[Mount(f"/{token}", routes=routes)],
        middleware=[Middleware(BaseHTTPMiddleware, dispatch=guard)],
        exception_handlers={QuakeledgerError: lambda _, error: PlainTextResponse(str(error), 400)},
    )


def _page(make: Callable[[Any], str]) -> Endpoint:
    async def endpoint(request: Request) -> Response:
        return HTMLResponse(await run_in_threadpool(make, request.query_params))

    return endpoint


def _action(work: Callable[[Any], str], media_type: str) -> Endpoint:
    async def endpoint(request: Request) -> Response:
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > MAX_BODY_BYTES:
                raise InputError(f"A request may hold {MAX_BODY_BYTES:,} bytes.")
        asked = None
        with suppress(ValueError, RecursionError):
            asked = json.loads(body)
        if request.headers.get("content-type") != "application/json" or not isinstance(asked, dict):
            raise InputError("Send a JSON object.")
        return Response(await run_in_threadpool(work, asked), media_type=media_type)

    return endpoint


def _file(path: Path) -> Endpoint:
    async def endpoint(_: Request) -> Response:
        return FileResponse(path)

    return endpoint
