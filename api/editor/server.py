"""The editor's routes, and the server that listens for them on this machine alone."""

import asyncio
import json
import os
import secrets
import socket
import threading
from collections.abc import AsyncIterator, Awaitable, Callable
from pathlib import Path
from typing import Any

import uvicorn
from pydantic import ValidationError, validate_call
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response, StreamingResponse
from starlette.routing import Route

from cellwire.editor.forms import Json, catalogue
from cellwire.editor.guard import Guard
from cellwire.editor.runner import Runner
from cellwire.editor.running import Job
from cellwire.editor.session import Session
from cellwire.solver.errors import InputError, Place

Endpoint = Callable[[Request], Awaitable[Response]]

_STATIC = Path(__file__).parent / "static"
_FILES = {
    "/": ("index.html", "text/html"),
    "/editor.js": ("editor.js", "text/javascript"),
    "/editor.css": ("editor.css", "text/css"),
}


class Editor:
    """It listens from the moment that it is made, and answers within `serve`."""

    def __init__(self, path: Path, port: int, plugins: list[Path]) -> None:
        self._socket = _listen(port)
        port, self._token = self._socket.getsockname()[1], secrets.token_urlsafe(24)
        self.address = f"http://127.0.0.1:{port}/?token={self._token}"
        self._runner, self._one_at_a_time = Runner(path.absolute(), plugins), threading.Lock()
        session = Session(path)
        calls: dict[str, Callable[..., Any]] = {
            "catalogue": catalogue,
            "stamp": session.stamp,
            "view": session.view,
            "arrange": session.arrange,
            "edit": session.edit,
            "retype": session.retype,
            "undo": session.undo,
            "stop": self._runner.stop,
        }
        routes = [Route(at, self._file(*file)) for at, file in _FILES.items()]
        routes += [Route(f"/api/{n}", self._call(c), methods=["POST"]) for n, c in calls.items()]
        routes.append(Route("/api/run", self._run, methods=["POST"]))
        config = uvicorn.Config(
            Guard(Starlette(routes=routes), port, self._token),
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=60,
        )
        self._server = _Server(config, self._runner.close)

    def serve(self) -> None:
        """Until Ctrl-C, or `close`."""
        try:
            self._server.run([self._socket])
        finally:
            self._runner.close()

    def close(self) -> None:
        self._server.should_exit = True

    def _file(self, name: str, media_type: str) -> Endpoint:
        async def endpoint(_: Request) -> Response:
            contents = (_STATIC / name).read_bytes()
            if media_type == "text/html":
                contents = contents.replace(b"{token}", self._token.encode())
            return Response(contents, media_type=media_type)

        return endpoint

    def _call(self, function: Callable[..., Any]) -> Endpoint:
        """A refused edit is an answer like any other. Only a malformed request is an error."""
        checked = validate_call(function)

        def answer(arguments: Json) -> Any:
            with self._one_at_a_time:
                try:
                    return checked(**arguments)
                except InputError as error:
                    return {"refused": str(error)}

        async def endpoint(request: Request) -> Response:
            try:
                if not isinstance(arguments := await request.json(), dict):
                    return _malformed()
                answered = await run_in_threadpool(answer, arguments)
            except (json.JSONDecodeError, UnicodeDecodeError, ValidationError):
                return _malformed()
            return Response(json.dumps(answered), media_type="application/json")

        return endpoint

    async def _run(self, request: Request) -> Response:
        """A line of JSON for each piece of news, and one for the result."""
        try:
            job = Job.model_validate_json(await request.body())
        except ValidationError:
            return _malformed()
        loop, news = asyncio.get_running_loop(), asyncio.Queue[Json]()

        def tell(message: Json) -> None:
            loop.call_soon_threadsafe(news.put_nowait, message)

        async def lines() -> AsyncIterator[str]:
            message: Json = {}
            while not message.get("done"):
                yield json.dumps(message := await news.get()) + "\n"

        loop.run_in_executor(None, self._runner.run, self._runner.ticket(), job, tell)
        return StreamingResponse(lines(), media_type="application/x-ndjson")


class _Server(uvicorn.Server):
    """It ends the run first, since it waits for every answer before it exits."""

    def __init__(self, config: uvicorn.Config, end_run: Callable[[], None]) -> None:
        super().__init__(config)
        self._end_run = end_run

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._end_run()
        await super().shutdown(sockets)


def _malformed() -> Response:
    return PlainTextResponse("This is not a request that the editor's page makes.", 400)


def _listen(port: int) -> socket.socket:
    # asyncio turns Nagle's algorithm off only if the protocol is named. Left on, it costs 40 ms.
    listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if os.name == "posix":  # on Windows it would let another program take the port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(("127.0.0.1", port))
        listener.listen()
    except OSError as error:
        listener.close()
        message = f"cannot listen there: {error.strerror}. Choose another, or leave --port out."
        raise InputError(message, Place(f"--port {port}")) from None
    return listener
