"""What all routes share: path parameters, credentials, bounded bodies and error documents."""

from typing import Annotated, Any

from fastapi import Depends, FastAPI, Path, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from twohop_protocol import LAST_DAY, ProtocolError

from ._refusals import Reason, Refusal

LARGEST_BODY = 8 << 20
BINARY = "application/octet-stream"
BINARY_BODY: dict[str, Any] = {
    "requestBody": {"required": True, "content": {BINARY: {"schema": {"type": "string", "format": "binary"}}}}
}


class Binary(Response):
    media_type = BINARY


async def _bearer(
    given: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))],
) -> str | None:
    return given.credentials if given else None


async def _body(request: Request) -> bytes:
    return await request.body()


Name = Annotated[str, Path(alias="programme", pattern=r"^[a-z0-9][a-z0-9-]{0,63}$")]
Day = Annotated[int, Path(ge=0, le=LAST_DAY)]
Step = Annotated[int, Path(ge=0, le=255)]
Credential = Annotated[str | None, Depends(_bearer)]
Body = Annotated[bytes, Depends(_body)]


def written(new: bool) -> Response:
    """201 for a write, and 200 for a retry of one."""
    return Response(status_code=201 if new else 200)


def problem(reason: Reason, detail: str) -> Response:
    """An RFC 9457 problem document."""
    body = {"type": f"urn:twohop:problem:{reason.code}", "code": reason.code, "status": reason.status, "detail": detail}
    headers = {"Cache-Control": "no-store"} | ({"WWW-Authenticate": "Bearer"} if reason.status == 401 else {})
    return JSONResponse(body, reason.status, headers, "application/problem+json")


def answer_errors(app: FastAPI) -> None:
    @app.exception_handler(Refusal)
    async def refused(_request: Request, error: Refusal) -> Response:
        return problem(error.reason, str(error))

    @app.exception_handler(ProtocolError)
    async def malformed(_request: Request, error: ProtocolError) -> Response:
        return problem(Reason.MALFORMED, str(error))

    @app.exception_handler(RequestValidationError)
    async def invalid(_request: Request, error: RequestValidationError) -> Response:
        first = error.errors()[0]
        return problem(Reason.MALFORMED, f"{'.'.join(map(str, first['loc']))}: {first['msg']}")


class BoundedBodies:
    """Refuses a body as soon as it is known to be too large."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] == "GET":
            return await self._app(scope, receive, send)
        declared = int(dict(scope["headers"]).get(b"content-length", 0))
        body = bytearray()
        more = True
        while more and max(declared, len(body)) <= LARGEST_BODY:
            message = await receive()
            if message["type"] == "http.disconnect":
                return None
            body += message.get("body", b"")
            more = message.get("more_body", False)
        if max(declared, len(body)) > LARGEST_BODY:
            return await problem(Reason.TOO_LARGE, f"a body may have {LARGEST_BODY} bytes")(scope, receive, send)
        unread: list[Message] = [{"type": "http.request", "body": bytes(body)}]

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        return await self._app(scope, replay, send)
