"""Sealing, finding and opening the envelopes of one round."""

import hmac
import struct
from collections.abc import Sequence
from typing import NamedTuple

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

from ._parameters import Board

ADDRESS_BYTES = 16
TAG_BYTES = 16
_NONCE_BYTES = 12
_AUTHENTICATOR_BYTES = 16


class Payload(NamedTuple):
    """A sender's whole state for one link. All zeros is `clear`: nothing left to say."""

    values: tuple[float, ...]
    tag: bytes = b""


def _layout(board: Board) -> struct.Struct:
    return struct.Struct(f">{TAG_BYTES if board.tagged else 0}s{len(board.ranges)}d")


def envelope_size(board: Board) -> int:
    return ADDRESS_BYTES + _layout(board).size + _AUTHENTICATOR_BYTES


class Postmark:
    """Binds envelopes to one round of one programme, so that a copy is dead anywhere else."""

    def __init__(self, programme: str, board: Board, day: int, step: int) -> None:
        self.board = board
        self._layout = _layout(board)
        self._context = f"twohop/1 envelope {programme} {board.name} {day} {step}".encode()

    def address(self, key: bytes) -> bytes:
        """Where an envelope sealed with this link key is found."""
        return self._digest(key)[:ADDRESS_BYTES]

    def seal(self, key: bytes, payload: Payload) -> bytes:
        """Seal a payload. The nonce is fixed by the round, so seal at most one payload a round with each key."""
        digest = self._digest(key)
        plain = self._layout.pack(payload.tag, *payload.values)
        return digest[:ADDRESS_BYTES] + ChaCha20Poly1305(key[32:]).encrypt(digest[-_NONCE_BYTES:], plain, None)

    def open(self, key: bytes, envelope: bytes) -> Payload | None:
        """The payload, or None if the envelope is forged, damaged, or holds a value that the board does not allow."""
        nonce = self._digest(key)[-_NONCE_BYTES:]
        try:
            plain = ChaCha20Poly1305(key[32:]).decrypt(nonce, envelope[ADDRESS_BYTES:], None)
            tag, *values = self._layout.unpack(plain)
        except (InvalidTag, struct.error):
            return None
        return Payload(tuple(values), tag) if allowed(self.board, values) else None

    def _digest(self, key: bytes) -> bytes:
        return hmac.digest(key[:32], self._context, "sha256")


def allowed(board: Board, values: Sequence[float]) -> bool:
    """Whether every value lies in its published range. NaN lies in none."""
    return all(low <= value <= high for value, (low, high) in zip(values, board.ranges, strict=True))
