"""The broker's programmes, and transactions on them. It knows nothing of HTTP."""

import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field
from sqlalchemy import delete, insert

from twohop_protocol import Bid, Parameters, tickets_step

from ._boards import ClosedRound, read_chunk
from ._clock import catch_up, is_behind
from ._database import Database
from ._programme import Programme
from ._refusals import Reason, Refusal
from ._tables import BidRow, ChunkRow, CodeRow, ProgrammeRow, RoundRow, SpentTokenRow, UploadRow, match

Clock = Literal["wall", "manual"]


class Timetable(BaseModel):
    """Under the wall clock, each step of a day lasts `step_seconds`, and tickets take the rest of it."""

    model_config = ConfigDict(extra="forbid")

    starts_at: AwareDatetime | None = Field(None, description="When the first day begins. By default, at once.")
    day_seconds: int = Field(86_400, ge=1, le=604_800)
    step_seconds: int = Field(900, ge=1, le=86_400)


class Settings(BaseModel):
    """What an operator chooses for a programme. All of it is published."""

    model_config = ConfigDict(extra="forbid")

    parameters: Parameters
    clock: Clock | None = Field(None, description="By default, the clock that the broker was started with.")
    timetable: Timetable | None = None
    open_enrolment: bool = Field(False, description="Whether anyone may take an enrolment code.")


def settings_of(programme: Programme) -> Settings:
    timetable = None
    if programme.starts_at is not None:
        starts_at = datetime.fromtimestamp(programme.starts_at, UTC)
        timetable = Timetable(
            starts_at=starts_at, day_seconds=programme.day_seconds, step_seconds=programme.step_seconds
        )
    return Settings(
        parameters=programme.parameters,
        clock="wall" if timetable else "manual",
        timetable=timetable,
        open_enrolment=programme.open_enrolment,
    )


class Broker:
    def __init__(self, database: Database, clock: Clock, now: Callable[[], float] = time.time) -> None:
        self._database = database
        self._default_clock = clock
        self._now = now

    @contextmanager
    def reading(self, name: str) -> Iterator[Programme]:
        with self._database.reading() as db:
            programme = Programme.load(db, name)
            if is_behind(programme, self._now()):
                with self.writing(name):
                    pass
                programme = Programme.load(db, name)
            yield programme

    @contextmanager
    def writing(self, name: str) -> Iterator[Programme]:
        """A transaction that is on disk when the block ends, and undone if it raises."""
        with self._database.writing() as db:
            yield catch_up(Programme.load(db, name), self._now())

    def chunks(self, closed: ClosedRound) -> Iterator[bytes]:
        """A closed round, piece by piece. No connection is held while a slow client reads."""
        start = 0
        while start < closed.size:
            with self._database.reading() as db:
                chunk = read_chunk(db, closed, start)
            start += len(chunk)
            yield chunk

    def create(self, name: str, settings: Settings) -> str:
        """Start a programme, and return its lab's key. Repeating the same request does no harm."""
        wall = (settings.clock or self._default_clock) == "wall"
        timetable = settings.timetable or Timetable()
        if settings.timetable and not wall:
            raise Refusal(Reason.MALFORMED, "a timetable needs the wall clock")
        if timetable.step_seconds * tickets_step(settings.parameters) >= timetable.day_seconds:
            raise Refusal(Reason.MALFORMED, "the steps of a day leave no time for tickets")
        chosen = {
            "parameters": settings.parameters,
            "open_enrolment": settings.open_enrolment,
            "day_seconds": timetable.day_seconds,
            "step_seconds": timetable.step_seconds,
        }
        with self._database.writing() as db:
            try:
                existing = Programme.load(db, name)
            except Refusal:
                starts_at = timetable.starts_at.timestamp() if timetable.starts_at else self._now()
                start = {
                    "id": name,
                    "parameters": settings.parameters.model_dump_json(),
                    "seed": secrets.token_bytes(32),
                    "starts_at": starts_at if wall else None,
                    "day": settings.parameters.first_day,
                    "step": 0,
                    "floor": Bid(0.0, 0).encode(),
                }
                db.execute(insert(ProgrammeRow), chosen | start)
                existing = Programme.load(db, name)
        same_clock = wall == (existing.starts_at is not None)
        same_start = timetable.starts_at is None or timetable.starts_at.timestamp() == existing.starts_at
        if not (same_clock and same_start and all(getattr(existing, key) == value for key, value in chosen.items())):
            raise Refusal(Reason.CONFLICT, "a programme of this name exists, with other settings")
        return existing.lab_key

    def remove(self, name: str) -> None:
        with self._database.writing() as db:
            db.execute(delete(ProgrammeRow).where(*match(ProgrammeRow, id=name)))
            for table in (CodeRow, SpentTokenRow, UploadRow, RoundRow, ChunkRow, BidRow):
                db.execute(delete(table).where(*match(table, programme=name)))
