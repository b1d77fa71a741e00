"""Lets in only the page that `cellwire edit` printed the address of."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_REQUEST_BYTES = 8 * 2**20

_HEADERS = {
    # Styles are inline because CodeMirror writes its own.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """It stands before every route, so none can be added without it."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app, self._token = app, token.encode()
        suffix = "" if port == 80 else f":{port}"
        self._hosts = {f"127.0.0.1{suffix}", f"localhost{suffix}"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if scope["type"] == "http":
            app = self._refusal(HTTPConnection(scope)) or self._app
            await app(scope, receive, send_guarded)

    def _refusal(self, request: HTTPConnection) -> ASGIApp | None:
        headers = request.headers
        # Another site can point a name of its own at this machine, but cannot hide that name.
        if (host := headers.get("host")) not in self._hosts:
            return PlainTextResponse("This editor answers only at 127.0.0.1.", 403)
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse("This editor answers only its own page.", 403)
        given = request.query_params.get("token", "").encode(errors="replace")
        if not secrets.compare_digest(given, self._token):
            return PlainTextResponse("Open the whole address that 'cellwire edit' printed.", 403)
        size = headers.get("content-length", "0")
        if "transfer-encoding" in headers or not size.isdecimal() or int(size) > MAX_REQUEST_BYTES:
            return PlainTextResponse("A request needs a length, of at most 8 MiB.", 413)
        return None
