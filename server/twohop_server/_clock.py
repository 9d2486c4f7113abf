"""Moving a programme from one step to the next, by its operator's word or by its timetable."""

from dataclasses import replace

from sqlalchemy import delete, update
from sqlmodel import col

from twohop_protocol import CALLS, LAST_DAY, Bid, Phase, Status, floors, phase, tickets_step

from ._auction import budget_is_covered, choose_winners
from ._boards import close_round
from ._programme import Programme
from ._refusals import Reason, Refusal
from ._tables import BidRow, ChunkRow, CodeRow, ProgrammeRow, RoundRow, SpentTokenRow, match


def close_step(programme: Programme, day: int, step: int) -> Status:
    """Close a step under the manual clock. Closing one that is already closed does nothing."""
    if programme.starts_at is not None:
        raise Refusal(Reason.CONFLICT, "this programme follows its timetable")
    if (day, step) > programme.status[:2]:
        raise Refusal(Reason.NOT_OPEN, f"step {step} of day {day} has not begun")
    return _advance(programme).status if (day, step) == programme.status[:2] else programme.status


def is_behind(programme: Programme, now: float) -> bool:
    return programme.status[:2] < _due(programme, now)


def catch_up(programme: Programme, now: float) -> Programme:
    """Close every step whose time has passed."""
    while is_behind(programme, now):
        programme = _advance(programme)
        due_day, _ = _due(programme, now)
        if programme.status.day < due_day:
            # The rest of that day, and any days between, passed without a write.
            programme = _begin_day(programme, due_day, None)
    return programme


def _due(programme: Programme, now: float) -> tuple[int, int]:
    if programme.starts_at is None or now < programme.starts_at:
        return programme.status[:2]
    days, seconds = divmod(int(now - programme.starts_at), programme.day_seconds)
    step = min(seconds // programme.step_seconds, tickets_step(programme.parameters))
    return min(programme.parameters.first_day + days, LAST_DAY), step


def _advance(programme: Programme) -> Programme:
    parameters = programme.parameters
    day, step, floor = programme.status
    current = phase(parameters, step)
    if current is Phase.TICKETS:
        return _begin_day(programme, day + 1, floor if floor.score else None)
    if current is Phase.ROUND:
        close_round(programme)
    next_call = step + 1 - len(parameters.rounds)
    if next_call < 0:
        status = Status(day, step + 1)
    elif next_call < CALLS and not budget_is_covered(programme):
        status = Status(day, step + 1, floors(parameters, programme.last_cutoff)[next_call])
    else:
        status = Status(day, tickets_step(parameters), choose_winners(programme) or Bid(0.0, 0))
    return _store(replace(programme, status=status))


def _begin_day(programme: Programme, day: int, last_cutoff: Bid | None) -> Programme:
    programme = _store(replace(programme, status=Status(day, 0), last_cutoff=last_cutoff))
    # A token works only on its own day (a ticket on the next too), so forgetting older ones revives none.
    oldest = programme.oldest_day
    for table, kept_from in ((RoundRow, oldest), (ChunkRow, oldest), (SpentTokenRow, oldest), (BidRow, day)):
        programme.db.execute(delete(table).where(*match(table, programme=programme.id), col(table.day) < kept_from))
    expired = col(CodeRow.day) < day - programme.parameters.case_days
    programme.db.execute(delete(CodeRow).where(*match(CodeRow, programme=programme.id, for_case=True), expired))
    return programme


def _store(programme: Programme) -> Programme:
    day, step, floor = programme.status
    cutoff = programme.last_cutoff.encode() if programme.last_cutoff else None
    own = update(ProgrammeRow).where(*match(ProgrammeRow, id=programme.id))
    programme.db.execute(own.values(day=day, step=step, floor=floor.encode(), last_cutoff=cutoff))
    return programme
