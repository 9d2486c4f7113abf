"""The routes that phones use. Bodies are binary and of fixed length."""

from fastapi import APIRouter, Response
from fastapi.responses import StreamingResponse

from . import _auction, _boards, _codes
from ._broker import Broker, Settings, settings_of
from ._http import BINARY, BINARY_BODY, Binary, Body, Credential, Day, Name, Step, written
from ._refusals import Reason, Refusal

_IMMUTABLE = "public, max-age=86400, immutable"


def phone_routes(broker: Broker) -> APIRouter:
    router = APIRouter(tags=["phones"])

    @router.get("")
    def get_programme(name: Name) -> Settings:
        """The published parameters and timetable."""
        with broker.reading(name) as programme:
            return settings_of(programme)

    @router.get("/status", response_class=Binary)
    def get_status(name: Name) -> Response:
        """The open step, and the auction's floor."""
        with broker.reading(name) as programme:
            return Binary(programme.status.encode(), headers={"Cache-Control": "no-store"})

    @router.get("/keys/{day}", response_class=Binary)
    def get_keys(name: Name, day: Day) -> Response:
        """The issuer's public keys for a day: one for each board, then those for bids and tickets."""
        with broker.reading(name) as programme:
            parameters = programme.parameters
            if day > programme.status.day + max(parameters.case_days, parameters.allowance_days):
                raise Refusal(Reason.NOT_FOUND, f"the keys of day {day} have not been published")
            keys = b"".join(programme.issuer.public_key(purpose, day) for purpose in parameters.purposes)
            return Binary(keys, headers={"Cache-Control": _IMMUTABLE})

    @router.post("/allowances/{day}", response_class=Binary, openapi_extra=BINARY_BODY)
    def fetch_allowance(name: Name, day: Day, code: Credential, body: Body) -> Response:
        """Blind tokens for the allowance that starts on this day. Needs an enrolment code."""
        with broker.writing(name) as programme:
            return Binary(_codes.issue_allowance(programme, code, day, body))

    @router.post("/case-tokens", response_class=Binary, openapi_extra=BINARY_BODY)
    def fetch_case_tokens(name: Name, code: Credential, body: Body) -> Response:
        """Blind tokens for the case board. Needs a lab's code."""
        with broker.writing(name) as programme:
            return Binary(_codes.issue_case_tokens(programme, code, body))

    @router.post("/rounds/{day}/{step}", status_code=201, response_class=Response, openapi_extra=BINARY_BODY)
    def upload(name: Name, day: Day, step: Step, body: Body) -> Response:
        """Spend a token on one padded upload to the open round."""
        with broker.writing(name) as programme:
            return written(_boards.upload(programme, day, step, body))

    @router.get("/rounds/{day}/{step}", response_class=Binary)
    def get_round(name: Name, day: Day, step: Step) -> Response:
        """A closed round: every envelope, sorted by address."""
        with broker.reading(name) as programme:
            closed = _boards.find_round(programme, day, step)
        headers = {"Content-Length": str(closed.size), "ETag": f'"{closed.digest.hex()}"', "Cache-Control": _IMMUTABLE}
        return StreamingResponse(broker.chunks(closed), media_type=BINARY, headers=headers)

    @router.post("/bids/{day}", status_code=201, response_class=Response, openapi_extra=BINARY_BODY)
    def bid(name: Name, day: Day, body: Body) -> Response:
        """Spend a token on a bid for a test."""
        with broker.writing(name) as programme:
            return written(_auction.place_bid(programme, day, body))

    @router.post("/tickets/{day}", response_class=Binary, openapi_extra=BINARY_BODY)
    def claim_ticket(name: Name, day: Day, body: Body) -> Response:
        """Exchange a winning bid for a blind ticket."""
        with broker.writing(name) as programme:
            return Binary(_auction.issue_ticket(programme, day, body))

    return router
