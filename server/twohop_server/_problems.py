"""Every error as an RFC 9457 problem document."""

from collections.abc import Mapping, Sequence
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.routing import Match

from twohop_protocol import ProtocolError

from ._errors import Reason, Refusal

PROBLEM = "application/problem+json"
_HEADERS = {401: {"WWW-Authenticate": 'Bearer realm="twohop"'}, 429: {"Retry-After": "1"}, 503: {"Retry-After": "1"}}
_LONGEST_DETAIL = 300


def document(reason: Reason, detail: str) -> dict[str, object]:
    return {
        "type": f"urn:twohop:problem:{reason.code}",
        "code": reason.code,
        "title": reason.title,
        "status": reason.status,
        # A detail may quote the request, which need not be valid Unicode.
        "detail": detail[:_LONGEST_DETAIL].encode(errors="replace").decode(),
    }


def problem(reason: Reason, detail: str) -> Response:
    headers = {"Cache-Control": "no-store"} | _HEADERS.get(reason.status, {})
    return JSONResponse(document(reason, detail), reason.status, headers, PROBLEM)


def first_mistake(errors: Sequence[Mapping[str, Any]]) -> str:
    """One line from pydantic's errors."""
    return f"{'.'.join(map(str, errors[0]['loc'])) or 'body'}: {errors[0]['msg']}"


def answer_errors(app: FastAPI) -> None:
    @app.exception_handler(Refusal)
    async def refused(_request: Request, error: Refusal) -> Response:
        return problem(error.reason, str(error))

    @app.exception_handler(ProtocolError)
    async def malformed(_request: Request, error: ProtocolError) -> Response:
        return problem(Reason.MALFORMED, str(error))

    @app.exception_handler(RequestValidationError)
    async def invalid(_request: Request, error: RequestValidationError) -> Response:
        return problem(Reason.MALFORMED, first_mistake(error.errors()))

    @app.exception_handler(HTTPException)
    async def unrouted(request: Request, error: HTTPException) -> Response:
        if error.status_code == 404:
            routed = "route" in request.scope
            return problem(Reason.NOT_FOUND, error.detail if routed else "there is no such route; /docs lists them")
        if error.status_code != 405:
            return problem(Reason.MALFORMED, error.detail)
        # The router names the methods of only the first route with this path.
        routes = [route for route in app.routes if route.matches(request.scope)[0] is Match.PARTIAL]
        methods = {method for route in routes for method in getattr(route, "methods", ())}
        allowed = ", ".join(sorted(methods | {"HEAD"} if "GET" in methods else methods))
        response = problem(Reason.WRONG_METHOD, f"this route takes {allowed}")
        response.headers["Allow"] = allowed
        return response

    @app.exception_handler(Exception)
    async def broken(_request: Request, _error: Exception) -> Response:
        return problem(Reason.INTERNAL, "the broker's log says what went wrong")
