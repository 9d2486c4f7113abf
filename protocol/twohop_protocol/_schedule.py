"""The steps of a day: the rounds, the auction's calls, and last the handing out of tickets."""

import struct
from enum import Enum
from typing import NamedTuple, Self

from ._auction import BID_BYTES, CALLS, Bid
from ._errors import ProtocolError
from ._parameters import Parameters

_CLOCK = struct.Struct(">IH")
STATUS_BYTES = _CLOCK.size + BID_BYTES


class Phase(Enum):
    ROUND = "round"
    CALL = "call"
    TICKETS = "tickets"


def tickets_step(parameters: Parameters) -> int:
    """The last step of a day."""
    return len(parameters.rounds) + CALLS


def phase(parameters: Parameters, step: int) -> Phase:
    if step < len(parameters.rounds):
        return Phase.ROUND
    return Phase.CALL if step < tickets_step(parameters) else Phase.TICKETS


class Status(NamedTuple):
    """The step that is open. `floor` is the lowest bid admitted in a call, or the lowest winning one afterwards."""

    day: int
    step: int
    floor: Bid = Bid(0.0, 0)

    def encode(self) -> bytes:
        return _CLOCK.pack(self.day, self.step) + self.floor.encode()

    @classmethod
    def decode(cls, body: bytes) -> Self:
        if len(body) != STATUS_BYTES:
            raise ProtocolError(f"a status has {STATUS_BYTES} bytes")
        day, step = _CLOCK.unpack_from(body)
        return cls(day, step, Bid.decode(body[_CLOCK.size :]))
