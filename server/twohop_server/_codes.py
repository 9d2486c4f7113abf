"""Enrolment codes and labs' codes, and the tokens that they buy."""

import secrets
from typing import Any

from sqlalchemy import Row, insert, select, update

from twohop_protocol import allowance_batches, allowance_start, case_batches

from ._programme import Programme, digest
from ._refusals import Reason, Refusal
from ._tables import CodeRow, match

_FIND = select(CodeRow).where(*match(CodeRow, "programme", "digest", "for_case"))


def make_codes(programme: Programme, count: int, *, for_case: bool) -> list[str]:
    codes = [secrets.token_hex(16) for _ in range(count)]
    shared = {"programme": programme.id, "for_case": for_case, "day": programme.status.day if for_case else None}
    programme.db.execute(insert(CodeRow), [shared | {"digest": digest(code.encode())} for code in codes])
    return codes


def issue_allowance(programme: Programme, code: str | None, first_day: int, request: bytes) -> bytes:
    """Give an install its tokens for the current period, once."""
    row = _find(programme, code, for_case=False)
    if (row.day, row.request) != (first_day, digest(request)):
        current = allowance_start(programme.parameters, programme.status.day)
        if first_day != current:
            raise Refusal(Reason.NOT_OPEN, f"the current allowance is the one that starts on day {current}")
        if row.day == first_day:
            raise Refusal(Reason.ALREADY_ISSUED, "this install has had its allowance")
        _note_issue(programme, row, first_day, request)
    return programme.issuer.issue(allowance_batches(programme.parameters, first_day), request)


def issue_case_tokens(programme: Programme, code: str | None, request: bytes) -> bytes:
    """Give the holder of a lab's code its tokens for the case board, once."""
    row = _find(programme, code, for_case=True)
    if row.request not in (None, digest(request)):
        raise Refusal(Reason.ALREADY_ISSUED, "this code has been used")
    _note_issue(programme, row, row.day, request)
    return programme.issuer.issue(case_batches(programme.parameters, row.day), request)


def _find(programme: Programme, code: str | None, *, for_case: bool) -> Row[Any]:
    key = {"programme": programme.id, "digest": digest((code or "").encode()), "for_case": for_case}
    row = programme.db.execute(_FIND, key).first()
    if row is None:
        wanted = "a lab's code that has not expired" if for_case else "an enrolment code"
        raise Refusal(Reason.BAD_CREDENTIAL, f"this needs {wanted}")
    return row


def _note_issue(programme: Programme, row: Row[Any], day: int, request: bytes) -> None:
    own = match(CodeRow, programme=programme.id, digest=row.digest)
    programme.db.execute(update(CodeRow).where(*own).values(day=day, request=digest(request)))
