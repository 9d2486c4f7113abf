"""Every way in which the broker says no. The names are stable error codes."""

from enum import Enum


class Reason(Enum):
    MALFORMED = ("malformed", 400)
    BAD_CREDENTIAL = ("bad-credential", 401)
    BAD_TOKEN = ("bad-token", 403)
    NOT_FOUND = ("not-found", 404)
    NOT_OPEN = ("not-open", 409)
    NOT_CLOSED = ("not-closed", 409)
    TOKEN_SPENT = ("token-spent", 409)
    ALREADY_ISSUED = ("already-issued", 409)
    BELOW_FLOOR = ("below-floor", 409)
    NOT_A_WINNER = ("not-a-winner", 409)
    CONFLICT = ("conflict", 409)
    EXPIRED = ("expired", 410)
    TOO_LARGE = ("too-large", 413)

    def __init__(self, code: str, status: int) -> None:
        self.code = code
        self.status = status


class Refusal(Exception):
    """A request that changed nothing."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason
