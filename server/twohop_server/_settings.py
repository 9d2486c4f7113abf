"""What an operator chooses for a programme."""

from datetime import UTC, datetime
from typing import Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, field_validator

from twohop_protocol import Parameters

from ._programme import Programme

Clock = Literal["wall", "manual"]


class Timetable(BaseModel):
    """Under the wall clock, each step of a day lasts `step_seconds`, and tickets take the rest of it."""

    model_config = ConfigDict(extra="forbid")

    starts_at: AwareDatetime | None = Field(None, description="When the first day begins. By default, at once.")
    day_seconds: int = Field(86_400, ge=1, le=604_800)
    step_seconds: int = Field(900, ge=1, le=86_400)

    @field_validator("starts_at")
    @classmethod
    def _in_range(cls, moment: datetime | None) -> datetime | None:
        if moment is not None and not 2000 <= moment.year < 2200:
            raise ValueError("the year must be from 2000 to 2199")
        return moment


class Settings(BaseModel):
    """What an operator chooses for a programme. All of it is published, and none of it can change."""

    model_config = ConfigDict(extra="forbid")

    parameters: Parameters
    clock: Clock | None = Field(None, description="By default, the clock that the broker was started with.")
    timetable: Timetable | None = None
    open_enrolment: bool = Field(False, description="Whether anyone may take an enrolment code.")


def settings_of(programme: Programme) -> Settings:
    timetable = None
    if programme.starts_at is not None:
        timetable = Timetable.model_construct(
            starts_at=datetime.fromtimestamp(programme.starts_at, UTC),
            day_seconds=programme.day_seconds,
            step_seconds=programme.step_seconds,
        )
    return Settings(
        parameters=programme.parameters,
        clock="wall" if timetable else "manual",
        timetable=timetable,
        open_enrolment=programme.open_enrolment,
    )
