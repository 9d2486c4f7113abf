"""Bids for a test, and the published rule by which the floor falls."""

import math
import struct
from typing import NamedTuple, Self

from ._errors import ProtocolError
from ._parameters import Parameters

_BID = struct.Struct(">dQ")
BID_BYTES = _BID.size

# After the first call, the floor is these shares of its opening score. The last call admits every positive score.
_FALL = (3 / 4, 1 / 2, 1 / 4, 1 / 16, 1 / 256, 0.0)
CALLS = 1 + len(_FALL)


class Bid(NamedTuple):
    """A score, and a lottery number to break ties. Encoded bids sort as the bids themselves do."""

    score: float
    lottery: int

    def encode(self) -> bytes:
        return _BID.pack(*self)

    @classmethod
    def decode(cls, body: bytes) -> Self:
        if len(body) != BID_BYTES:
            raise ProtocolError(f"a bid has {BID_BYTES} bytes")
        bid = cls(*_BID.unpack(body))
        if not math.isfinite(bid.score) or math.copysign(1, bid.score) < 0:
            raise ProtocolError("a score must be finite and not negative")
        return bid

    def reaches(self, floor: "Bid") -> bool:
        return self.score > 0 and self >= floor


def floors(parameters: Parameters, last_cutoff: Bid | None) -> list[Bid]:
    """The floor of each call of a day's auction. The calls stop as soon as the bids cover the budget.

    `last_cutoff` is the lowest winning bid of the day before, if it had any.
    """
    opening = last_cutoff or Bid(parameters.opening_floor, 0)
    return [opening, *(Bid(opening.score * share, 0) for share in _FALL)]
