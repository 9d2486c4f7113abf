"""The group ristretto255 of RFC 9496, in Python's integers, which are not constant in time."""

from typing import NamedTuple

ORDER = 2**252 + 27742317777372353535851937790883648493

_P = 2**255 - 19
_D = -121665 * pow(121666, -1, _P) % _P
_SQRT_M1 = pow(2, (_P - 1) // 4, _P)
_SQRT_AD_MINUS_ONE = 25063068953384623474111414158702152701244531502492656460079210482610430750235
_INVSQRT_A_MINUS_D = 54469307008909316920995813868745141605393597292927456921205312896311721017578


class Element(NamedTuple):
    """A point in extended Edwards coordinates. Several stand for one element, so compare encodings."""

    x: int
    y: int
    z: int
    t: int


IDENTITY = Element(0, 1, 1, 0)


def add(one: Element, other: Element) -> Element:
    """The formula is complete: it holds for equal points and for the identity too."""
    a = (one.y - one.x) * (other.y - other.x) % _P
    b = (one.y + one.x) * (other.y + other.x) % _P
    c = 2 * _D * one.t * other.t % _P
    d = 2 * one.z * other.z % _P
    e, f, g, h = b - a, d - c, d + c, b + a
    return Element(e * f % _P, g * h % _P, f * g % _P, e * h % _P)


def multiply(scalar: int, element: Element) -> Element:
    """Every scalar takes the same sequence of additions, four bits at a time."""
    multiples = [IDENTITY]
    for _ in range(15):
        multiples.append(add(multiples[-1], element))
    total = IDENTITY
    for shift in range(252, -1, -4):
        for _ in range(4):
            total = add(total, total)
        total = add(total, multiples[scalar >> shift & 15])
    return total


def decode(body: bytes) -> Element:
    """Section 4.3.1. Raises ValueError unless the bytes are an element's one encoding."""
    s = int.from_bytes(body, "little")
    u1, u2 = (1 - s * s) % _P, (1 + s * s) % _P
    v = (-_D * u1 * u1 - u2 * u2) % _P
    was_square, root = _sqrt_ratio(1, v * u2 * u2 % _P)
    x = _absolute(2 * s * root * u2)
    y = u1 * root * root * u2 * v % _P
    if len(body) != 32 or s >= _P or _is_negative(s) or not was_square or _is_negative(x * y) or y == 0:
        raise ValueError("not an element of ristretto255")
    return Element(x, y, 1, x * y % _P)


def encode(element: Element) -> bytes:
    """Section 4.3.2."""
    x, y, z, t = element
    u1, u2 = (z + y) * (z - y) % _P, x * y % _P
    _, root = _sqrt_ratio(1, u1 * u2 * u2 % _P)
    z_inverse, denominator = root * u1 * root * u2 * t % _P, root * u2
    if _is_negative(t * z_inverse):
        x, y, denominator = y * _SQRT_M1, x * _SQRT_M1, root * u1 * _INVSQRT_A_MINUS_D
    if _is_negative(x * z_inverse):
        y = -y
    return _absolute(denominator * (z - y)).to_bytes(32, "little")


def derive(uniform: bytes) -> Element:
    """Section 4.3.4: an element from 64 uniformly random bytes."""
    return add(_map(uniform[:32]), _map(uniform[32:]))


def _map(half: bytes) -> Element:
    t = int.from_bytes(half, "little") % 2**255
    r = _SQRT_M1 * t * t % _P
    v = (-1 - r * _D) * (r + _D) % _P
    was_square, s = _sqrt_ratio((r + 1) * (1 - _D * _D) % _P, v)
    s, c = (s, -1) if was_square else (-_absolute(s * t), r)
    n = c * (r - 1) * (_D - 1) ** 2 - v
    w0, w1, w2, w3 = 2 * s * v, n * _SQRT_AD_MINUS_ONE, 1 - s * s, 1 + s * s
    return Element(w0 * w3 % _P, w2 * w1 % _P, w1 * w3 % _P, w0 * w2 % _P)


def _sqrt_ratio(u: int, v: int) -> tuple[bool, int]:
    """Section 4.2: whether u / v is a square, and its root, or else that of SQRT_M1 times it."""
    root = u * v**3 * pow(u * v**7, (_P - 5) // 8, _P) % _P
    check = v * root * root % _P
    if check in (-u % _P, -u * _SQRT_M1 % _P):
        root *= _SQRT_M1
    return check in (u, -u % _P), _absolute(root)


def _is_negative(value: int) -> bool:
    return value % _P % 2 == 1


def _absolute(value: int) -> int:
    return (-value if _is_negative(value) else value) % _P


GENERATOR = decode(bytes.fromhex("e2f2ae0a6abc4e71a884a961c500515f58e30b6aa582dd8db6a65945e08d2d76"))
