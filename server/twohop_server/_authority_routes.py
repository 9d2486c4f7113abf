"""The routes of the operator and the labs."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from pydantic import BaseModel

from . import _auction, _clock, _codes
from ._broker import Broker, Settings
from ._http import BINARY_BODY, Body, Credential, Day, Name, Step, written
from ._programme import check_key

MOST_CODES = 10_000


class Created(BaseModel):
    lab_key: str


class OpenStep(BaseModel):
    day: int
    step: int


class Codes(BaseModel):
    codes: list[str]
    day: int


def authority_routes(broker: Broker, operator_key: str) -> APIRouter:
    router = APIRouter(tags=["operator and labs"])

    async def operator(key: Credential) -> None:
        check_key(key, operator_key, "operator")

    @router.put("", dependencies=[Depends(operator)])
    def create_programme(name: Name, settings: Settings) -> Created:
        """Start a programme. Needs the operator's key."""
        return Created(lab_key=broker.create(name, settings))

    @router.delete("", status_code=204, dependencies=[Depends(operator)])
    def remove_programme(name: Name) -> None:
        """Remove a programme and all that it holds. Needs the operator's key."""
        broker.remove(name)

    @router.post("/steps/{day}/{step}/close", dependencies=[Depends(operator)])
    def close_step(name: Name, day: Day, step: Step) -> OpenStep:
        """Close a step under the manual clock, and learn which is open next. Needs the operator's key."""
        with broker.writing(name) as programme:
            status = _clock.close_step(programme, day, step)
            return OpenStep(day=status.day, step=status.step)

    @router.post("/enrolment-codes", status_code=201)
    def make_enrolment_codes(
        name: Name, key: Credential, count: Annotated[int, Query(ge=1, le=MOST_CODES)] = 1
    ) -> Codes:
        """Codes for new installs. Needs the operator's key, except for one code under open enrolment."""
        with broker.writing(name) as programme:
            if not (programme.open_enrolment and count == 1):
                check_key(key, operator_key, "operator")
            return Codes(codes=_codes.make_codes(programme, count, for_case=False), day=programme.status.day)

    @router.post("/lab-codes", status_code=201)
    def make_lab_codes(name: Name, key: Credential, count: Annotated[int, Query(ge=1, le=MOST_CODES)] = 1) -> Codes:
        """Codes for people who have tested positive. Needs the lab's key."""
        with broker.writing(name) as programme:
            check_key(key, programme.lab_key, "lab")
            return Codes(codes=_codes.make_codes(programme, count, for_case=True), day=programme.status.day)

    @router.post("/tests/{day}", status_code=201, response_class=Response, openapi_extra=BINARY_BODY)
    def redeem_ticket(name: Name, day: Day, key: Credential, body: Body) -> Response:
        """Spend a ticket of this day on a test. Needs the lab's key."""
        with broker.writing(name) as programme:
            check_key(key, programme.lab_key, "lab")
            return written(_auction.redeem_ticket(programme, day, body))

    return router
