"""What stands in for Bluetooth and for a visit to the lab. These routes exist only in the sandbox."""

from typing import Annotated

from fastapi import FastAPI, HTTPException, Response
from pydantic import BaseModel, ConfigDict, Field

from twohop_device import Refused
from twohop_protocol import LAST_DAY

from .neighbourhood import Kind, Neighbourhood


class Meeting(BaseModel):
    model_config = ConfigDict(extra="forbid")

    beacon: Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
    neighbour: Kind = "case"


class Visit(BaseModel):
    model_config = ConfigDict(extra="forbid")

    ticket: Annotated[str, Field(pattern=r"^[0-9a-f]{128}$")]
    day: Annotated[int, Field(ge=0, le=LAST_DAY)]


def add_routes(app: FastAPI, neighbourhood: Neighbourhood) -> None:
    app.openapi_tags = [{"name": "sandbox"}, *(app.openapi_tags or [])]

    @app.post("/sandbox/meetings", status_code=201, tags=["sandbox"])
    def meet(meeting: Meeting) -> dict[str, int | str]:
        """Send {"beacon": hex, "neighbour": "case", "contact" or "healthy"}. Gives a new neighbour's id and beacon."""
        number, beacon, day = neighbourhood.meet(bytes.fromhex(meeting.beacon), meeting.neighbour)
        return {"id": number, "beacon": beacon.hex(), "day": day}

    @app.get("/sandbox/neighbours/{number}", tags=["sandbox"])
    def get_neighbour(number: int) -> dict[str, float]:
        """A neighbour's risk, which shows whether the app's envelopes have arrived."""
        risk = neighbourhood.risk(number)
        if risk is None:
            raise HTTPException(404, "there is no such neighbour, or the meeting has left the tracing window")
        return {"risk": risk}

    @app.post("/sandbox/lab-codes", status_code=201, tags=["sandbox"])
    def test_positive() -> dict[str, int | str]:
        """A lab's code and its day, as after a positive test."""
        return neighbourhood.lab_code()._asdict()

    @app.post("/sandbox/tests", status_code=201, response_class=Response, tags=["sandbox"])
    def take_test(visit: Visit) -> None:
        """Send {"ticket": hex, "day": day}. The lab takes the ticket."""
        try:
            neighbourhood.test(bytes.fromhex(visit.ticket), visit.day)
        except Refused as refusal:
            raise HTTPException(400, f"the lab turns the ticket down as {refusal.code}") from None
