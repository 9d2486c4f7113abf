"""A programme as one transaction sees it, and the checks of credentials and tokens that every write begins with."""

import hashlib
import hmac
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

from sqlalchemy import Connection, insert, select

from twohop_protocol import NONCE_BYTES, Bid, Issuer, Parameters, Status

from ._refusals import Reason, Refusal
from ._tables import ProgrammeRow, SpentTokenRow, match

_FIND = select(ProgrammeRow).where(*match(ProgrammeRow, "id"))
_FIND_SPENT = select(SpentTokenRow).where(*match(SpentTokenRow, "programme", "day", "digest"))
_SPEND = insert(SpentTokenRow)


def digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(parts)).digest()[:16]


def token_digest(token: bytes, purpose: str) -> bytes:
    return digest(token[:NONCE_BYTES], purpose.encode())


def check_key(given: str | None, expected: str, holder: str) -> None:
    if not hmac.compare_digest((given or "").encode(), expected.encode()):
        raise Refusal(Reason.BAD_CREDENTIAL, f"this needs the {holder}'s key")


@dataclass(frozen=True)
class Programme:
    db: Connection
    id: str
    parameters: Parameters
    seed: bytes
    open_enrolment: bool
    starts_at: float | None
    day_seconds: int
    step_seconds: int
    status: Status
    last_cutoff: Bid | None

    @classmethod
    def load(cls, db: Connection, name: str) -> Self:
        row = db.execute(_FIND, {"id": name}).first()
        if row is None:
            raise Refusal(Reason.NOT_FOUND, "there is no such programme")
        return cls(
            db,
            name,
            _parse(row.parameters),
            row.seed,
            row.open_enrolment,
            row.starts_at,
            row.day_seconds,
            row.step_seconds,
            Status(row.day, row.step, Bid.decode(row.floor)),
            Bid.decode(row.last_cutoff) if row.last_cutoff else None,
        )

    @property
    def issuer(self) -> Issuer:
        return Issuer(self.seed)

    @property
    def lab_key(self) -> str:
        return hmac.digest(self.seed, b"twohop/1 lab key", "sha256").hex()

    @property
    def oldest_day(self) -> int:
        """Rounds and spent tokens from before this day are gone."""
        return max(self.status.day - self.parameters.reach, self.parameters.first_day)

    def check_token(self, token: bytes, purpose: str, day: int) -> None:
        if not self.issuer.accepts(token, purpose, day):
            raise Refusal(Reason.BAD_TOKEN, f"the token was not issued for {purpose!r} on day {day}")

    def spend(self, token: bytes, purpose: str, day: int, request: bytes) -> bool:
        """Spend a token on a request. False means that this very request has already been carried out.

        A refusal later in the transaction undoes the spending.
        """
        self.check_token(token, purpose, day)
        key = {"programme": self.id, "day": day, "digest": token_digest(token, purpose)}
        spent = self.db.execute(_FIND_SPENT, key).first()
        if spent is None:
            self.db.execute(_SPEND, key | {"request": digest(request)})
        elif spent.request != digest(request):
            raise Refusal(Reason.TOKEN_SPENT, "the token has been spent on something else")
        return spent is None


@lru_cache(maxsize=256)
def _parse(parameters: str) -> Parameters:
    return Parameters.model_validate_json(parameters)
