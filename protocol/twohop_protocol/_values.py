"""The numbers of a payload as bytes: each an f64, or on a coarse board one byte that names a level."""

import struct
from collections.abc import Sequence
from functools import lru_cache

from ._parameters import Board


def levels(board: Board) -> tuple[float, ...]:
    """What a coarse number can be, as shares of the top of its range: zero, and then equal ratios up to one."""
    if board.bits is None:
        return ()
    steps, octaves = 2**board.bits - 2, 2 * board.bits - 2
    # Rounded, so that platforms whose powers differ in the last place agree.
    return (0.0, *(round(2 ** (octaves * (step / steps - 1)) * 2**32) / 2**32 for step in range(steps + 1)))


class Values:
    """Only numbers whose range starts at 0 are coarse. The others are days."""

    def __init__(self, board: Board) -> None:
        self._ranges = board.ranges
        self._levels = [[high * share for share in levels(board)] if low == 0 else [] for low, high in board.ranges]
        self._layout = struct.Struct(">" + "".join("B" if each else "d" for each in self._levels))
        self.size = self._layout.size

    def encode(self, values: Sequence[float]) -> bytes:
        """Raises ValueError if a coarse number is not one of its levels."""
        pairs = zip(values, self._levels, strict=True)
        return self._layout.pack(*(own.index(value) if own else value for value, own in pairs))

    def decode(self, body: bytes) -> tuple[float, ...] | None:
        """None if a number is outside its published range. NaN lies in none."""
        try:
            pairs = zip(self._layout.unpack(body), self._levels, strict=True)
            values = tuple(own[value] if own else value for value, own in pairs)
        except (struct.error, IndexError):
            return None
        allowed = all(low <= value <= high for value, (low, high) in zip(values, self._ranges, strict=True))
        return values if allowed else None


values_of = lru_cache(maxsize=64)(Values)
