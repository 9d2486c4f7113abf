"""Taking uploads into the open round, closing it, and reading closed ones."""

from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, delete, insert, select

from twohop_protocol import TOKEN_BYTES, check_upload, envelope_size

from ._programme import Programme, digest
from ._refusals import Reason, Refusal
from ._tables import ChunkRow, RoundRow, UploadRow, match

_CHUNK_BYTES = 1 << 20
_APPEND = insert(UploadRow)
_FIND_CHUNK = select(ChunkRow).where(*match(ChunkRow, "programme", "day", "step", "start"))


class ClosedRound(NamedTuple):
    programme: str
    day: int
    step: int
    size: int
    digest: bytes


def upload(programme: Programme, day: int, step: int, body: bytes) -> bool:
    """Add a token's worth of envelopes to the open round. False means that they were already there."""
    _check_is_round(programme, step)
    board = programme.parameters.board_of(step)
    token, envelopes = body[:TOKEN_BYTES], body[TOKEN_BYTES:]
    check_upload(programme.parameters, board, envelopes)
    if not programme.spend(token, board.name, day, bytes([step]) + envelopes):
        return False
    if (day, step) != programme.status[:2]:
        raise Refusal(Reason.NOT_OPEN, f"round {step} of day {day} is not open; the token has not been spent")
    programme.db.execute(_APPEND, {"programme": programme.id, "digest": digest(body), "envelopes": envelopes})
    return True


def close_round(programme: Programme) -> None:
    """Publish the open round's envelopes, sorted by address."""
    day, step, _ = programme.status
    own = match(UploadRow, programme=programme.id)
    body = bytearray()
    for row in programme.db.execute(select(UploadRow).where(*own)):
        body += row.envelopes
    if not body:
        return
    np.frombuffer(body, f"S{envelope_size(programme.parameters.board_of(step))}").sort()
    key = {"programme": programme.id, "day": day, "step": step}
    programme.db.execute(insert(RoundRow), key | {"size": len(body), "digest": digest(bytes(body))})
    for start in range(0, len(body), _CHUNK_BYTES):
        programme.db.execute(insert(ChunkRow), key | {"start": start, "body": body[start : start + _CHUNK_BYTES]})
    programme.db.execute(delete(UploadRow).where(*own))


def find_round(programme: Programme, day: int, step: int) -> ClosedRound:
    _check_is_round(programme, step)
    if (day, step) >= programme.status[:2]:
        raise Refusal(Reason.NOT_CLOSED, f"round {step} of day {day} has not been closed")
    row = programme.db.execute(
        select(RoundRow).where(*match(RoundRow, programme=programme.id, day=day, step=step))
    ).first()
    # Read the clock after the round, lest a purge in between make it look empty.
    if day < Programme.load(programme.db, programme.id).oldest_day:
        raise Refusal(Reason.EXPIRED, f"the rounds of day {day} are not kept")
    size, checksum = (row.size, row.digest) if row else (0, digest(b""))
    return ClosedRound(programme.id, day, step, size, checksum)


def read_chunk(db: Connection, closed: ClosedRound, start: int) -> bytes:
    key = {"programme": closed.programme, "day": closed.day, "step": closed.step, "start": start}
    return bytes(db.execute(_FIND_CHUNK, key).one().body)


def _check_is_round(programme: Programme, step: int) -> None:
    if step >= len(programme.parameters.rounds):
        raise Refusal(Reason.NOT_FOUND, f"step {step} of a day is not a round")
