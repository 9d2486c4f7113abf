"""The client's half of RFC 9497's VOPRF, suite ristretto255-SHA512, with blinds that the caller holds.

The `voprf` package can neither give out a blind nor take one in, so a request made by it dies with its process.
"""

import hashlib
import secrets
from collections.abc import Sequence
from functools import reduce

from ._bytes import split
from ._ristretto import GENERATOR, IDENTITY, ORDER, Element, add, decode, derive, encode, multiply

_CONTEXT = b"OPRFV1-\x01-ristretto255-SHA512"


def new_blind() -> bytes:
    return (1 + secrets.randbelow(ORDER - 1)).to_bytes(32, "little")


def blinded(nonce: bytes, blind: bytes) -> bytes:
    return encode(multiply(_scalar(blind), derive(_expand(nonce, b"HashToGroup-"))))


def finalize(
    nonces: Sequence[bytes], blinds: Sequence[bytes], asked: Sequence[bytes], answer: bytes, key: bytes
) -> list[bytes]:
    """The outputs of one batch. Raises ValueError unless the answer proves that it was made with this public key."""
    evaluated = split(answer[64:], 32)
    _verify(key, asked, evaluated, _scalar(answer[:32]), _scalar(answer[32:64]))
    return [
        _hash(_framed(nonce, encode(multiply(pow(_scalar(blind), -1, ORDER), _element(element)))) + b"Finalize")
        for nonce, blind, element in zip(nonces, blinds, evaluated, strict=True)
    ]


def _verify(key: bytes, asked: Sequence[bytes], answered: Sequence[bytes], c: int, s: int) -> None:
    """Section 2.2.2."""
    seed = _hash(_framed(key, b"Seed-" + _CONTEXT))
    weights = [
        _hash_to_scalar(_framed(seed) + index.to_bytes(2) + _framed(*pair) + b"Composite")
        for index, pair in enumerate(zip(asked, answered, strict=True))
    ]
    m, z = (_combine(weights, [_element(each) for each in side]) for side in (asked, answered))
    t2, t3 = _combine([s, c], [GENERATOR, _element(key)]), _combine([s, c], [m, z])
    if _hash_to_scalar(_framed(key, *map(encode, (m, z, t2, t3))) + b"Challenge") != c:
        raise ValueError("the proof fails")


def _combine(scalars: Sequence[int], elements: Sequence[Element]) -> Element:
    return reduce(add, map(multiply, scalars, elements), IDENTITY)


def _element(body: bytes) -> Element:
    if not any(body):
        raise ValueError("the identity is not allowed")
    return decode(body)


def _scalar(body: bytes) -> int:
    if (value := int.from_bytes(body, "little")) >= ORDER:
        raise ValueError("not a scalar")
    return value


def _hash_to_scalar(message: bytes) -> int:
    return int.from_bytes(_expand(message, b"HashToScalar-"), "little") % ORDER


def _expand(message: bytes, purpose: bytes) -> bytes:
    """RFC 9380's expand_message_xmd, for the 64 bytes that one block of SHA-512 gives."""
    tag = purpose + _CONTEXT + bytes([len(purpose + _CONTEXT)])
    return _hash(_hash(bytes(128) + message + (64).to_bytes(2) + b"\0" + tag) + b"\1" + tag)


def _framed(*parts: bytes) -> bytes:
    return b"".join(len(part).to_bytes(2) + part for part in parts)


def _hash(message: bytes) -> bytes:
    return hashlib.sha512(message).digest()
