import hashlib
import hmac
import math
import struct

import pytest
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from hypothesis import given, settings
from hypothesis import strategies as st

from support import parameters_for
from twohop_protocol import Board, Bulletin, ProtocolError
from twohop_protocol._wire import Beacon, Payload, Postmark, check_upload, envelope_size, pad_upload, size_classes

BOARD = Board(name="relay", reach=6, ranges=((0, 1), (0, 1)), tagged=True)
POSTMARK = Postmark("town", BOARD, 3, 1)
PAYLOAD = Payload((0.25, 0.0), b"t" * 16)


@pytest.fixture
def link():
    sender, recipient = Beacon(), Beacon()
    return sender.link(recipient.public), recipient.link(sender.public)


def test_both_phones_derive_the_same_key_for_each_direction(link):
    sender, recipient = link
    assert (sender.send, sender.receive) == (recipient.receive, recipient.send)
    assert sender.send != sender.receive


def test_an_envelope_is_what_the_protocol_page_says():
    lower, higher = sorted((Beacon(b"a" * 32), Beacon(b"b" * 32)), key=lambda beacon: beacon.public)
    from cryptography.hazmat.primitives.asymmetric import x25519

    secret = x25519.X25519PrivateKey.from_private_bytes(lower.secret)
    shared = secret.exchange(x25519.X25519PublicKey.from_public_bytes(higher.public))
    root, info = hmac.digest(bytes(32), shared, hashlib.sha256), b"twohop/1 link" + lower.public + higher.public
    address_key = hmac.digest(root, info + b"\1", hashlib.sha256)
    sealing_key = hmac.digest(root, address_key + info + b"\2", hashlib.sha256)
    digest = hmac.digest(address_key, b"twohop/1 envelope town relay 3 1", hashlib.sha256)
    sealed = ChaCha20Poly1305(sealing_key).encrypt(digest[20:], b"t" * 16 + struct.pack(">dd", 0.25, 0), None)
    assert POSTMARK.seal(lower.link(higher.public).send, PAYLOAD) == digest[:16] + sealed


def test_the_recipient_finds_and_opens_an_envelope(link):
    sender, recipient = link
    (found,) = Bulletin(BOARD, POSTMARK.seal(sender.send, PAYLOAD)).at(POSTMARK.address(recipient.receive))
    assert POSTMARK.open(recipient.receive, found) == PAYLOAD


def test_a_third_phone_that_heard_both_beacons_cannot_find_or_open_an_envelope():
    sender, recipient, third = Beacon(), Beacon(), Beacon()
    envelope = POSTMARK.seal(sender.link(recipient.public).send, PAYLOAD)
    for key in (*third.link(sender.public), *third.link(recipient.public)):
        assert not Bulletin(BOARD, envelope).at(POSTMARK.address(key))
        assert POSTMARK.open(key, envelope) is None


@pytest.mark.parametrize(
    "elsewhere",
    [
        ("other", BOARD, 3, 1),
        ("town", BOARD.model_copy(update={"name": "cases"}), 3, 1),
        ("town", BOARD, 4, 1),
        ("town", BOARD, 3, 2),
    ],
)
def test_a_replayed_envelope_is_dead_and_updates_cannot_be_linked(link, elsewhere):
    sender, recipient = link
    envelope, postmark = POSTMARK.seal(sender.send, PAYLOAD), Postmark(*elsewhere)
    assert postmark.open(recipient.receive, postmark.address(recipient.receive) + envelope[16:]) is None
    again = postmark.seal(sender.send, PAYLOAD)
    assert not any(envelope[start : start + 6] in again for start in range(len(envelope) - 6))


def test_an_envelope_reflected_to_its_sender_is_dead(link):
    sender, _ = link
    assert POSTMARK.open(sender.receive, POSTMARK.seal(sender.send, PAYLOAD)) is None


def test_an_envelope_tampered_with_in_any_byte_does_nothing(link):
    sender, recipient = link
    envelope = POSTMARK.seal(sender.send, PAYLOAD)
    for index in range(len(envelope)):
        changed = envelope[:index] + bytes([envelope[index] ^ 1]) + envelope[index + 1 :]
        found = Bulletin(BOARD, changed).at(POSTMARK.address(recipient.receive))
        assert [POSTMARK.open(recipient.receive, each) for each in found] in ([], [None])


def test_a_forgery_at_the_same_address_cannot_hide_the_real_envelope(link):
    envelope = POSTMARK.seal(link[0].send, PAYLOAD)
    assert envelope in Bulletin(BOARD, envelope[:16].ljust(len(envelope), b"\0") + envelope).at(envelope[:16])


@pytest.mark.parametrize("value", [math.nan, math.inf, -0.01, 1.01])
def test_a_value_outside_its_range_does_not_open(link, value):
    sender, recipient = link
    assert POSTMARK.open(recipient.receive, POSTMARK.seal(sender.send, Payload((0.5, value), b"t" * 16))) is None


def test_a_clear_cannot_be_told_from_news_by_its_size(link):
    sizes = {len(POSTMARK.seal(link[0].send, payload)) for payload in (PAYLOAD, Payload((0, 0), b"t" * 16))}
    assert sizes == {envelope_size(BOARD)} == {16 + 16 + 2 * 8 + 16}


@pytest.mark.parametrize("heard", [b"", b"short", bytes(32), bytes(33)])
def test_an_unusable_beacon_is_refused(heard):
    with pytest.raises(ProtocolError):
        Beacon().link(heard)


@pytest.mark.parametrize(("count", "padded"), [(1, 8), (8, 8), (9, 16), (64, 64), (65, 100), (100, 100)])
def test_an_upload_shows_only_its_size_class(count, padded):
    parameters, board = parameters_for(), BOARD.model_copy(update={"cap": 100})
    envelopes = [bytes([index]) * envelope_size(board) for index in range(count)]
    upload = pad_upload(parameters, board, envelopes)
    assert size_classes(parameters, board) == [8, 16, 32, 64, 100]
    assert check_upload(parameters, board, upload) == padded
    assert all(envelope in upload for envelope in envelopes)


@settings(derandomize=True)
@given(st.binary(max_size=200))
def test_arbitrary_bytes_never_open(body):
    assert POSTMARK.open(bytes(64), body) is None
