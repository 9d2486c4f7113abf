import math

import pytest
from voprf import ristretto

from support import parameters_for
from twohop_protocol import Bid, ProtocolError, Status
from twohop_protocol._wire import CALLS, Batch, Issuer, TokenRequest, floors

ISSUER = Issuer(b"s" * 32)


def test_the_library_matches_rfc_9497():
    """Appendix A.1.2, vector 1."""
    evaluator = ristretto.Evaluator.from_seed(b"\xa3" * 32, b"test key")
    assert evaluator.public_key.serialize().hex() == "c803e2cc6b05fc15064549b5920659ca4a77b2cca6f04f6b357009335476ad4e"
    assert (
        evaluator.evaluate_known_input(b"\0")
        .hex()
        .startswith("b58cfbe118e0cb94d79b5fd6a6dafb98764dff49c14e1770b566e42402da1a7d")
    )


def test_a_token_is_good_only_for_its_own_purpose_day_and_issuer():
    batches = [Batch("relay", 5, 2), Batch("bid", 6, 1)]
    request = TokenRequest(batches)
    keys = [ISSUER.public_key(batch.purpose, batch.day) for batch in batches]
    (first, second), (third,) = request.finish(ISSUER.issue(batches, request.body), keys)
    assert ISSUER.accepts(first, "relay", 5) and ISSUER.accepts(second, "relay", 5) and ISSUER.accepts(third, "bid", 6)
    assert not ISSUER.accepts(first, "bid", 5)
    assert not ISSUER.accepts(first, "relay", 6)
    assert not Issuer(b"x" * 32).accepts(first, "relay", 5)
    assert not ISSUER.accepts(second[:32] + first[32:], "relay", 5)


def test_the_issuer_never_sees_the_token_that_it_issues():
    batches = [Batch("bid", 0, 1)]
    request = TokenRequest(batches)
    response = ISSUER.issue(batches, request.body)
    ((token,),) = request.finish(response, [ISSUER.public_key("bid", 0)])
    assert not any(token[start : start + 8] in request.body + response for start in range(56))


def test_an_issuer_cannot_mark_a_phone_with_a_key_of_its_own():
    batches = [Batch("bid", 0, 1)]
    request = TokenRequest(batches)
    with pytest.raises(ProtocolError, match="published key"):
        request.finish(Issuer(b"x" * 32).issue(batches, request.body), [ISSUER.public_key("bid", 0)])


def test_an_answer_in_another_encoding_or_order_is_refused():
    batches, key = [Batch("bid", 0, 2)], ISSUER.public_key("bid", 0)
    request = TokenRequest(batches)
    answer = ISSUER.issue(batches, request.body)
    c, s, first, second = (int.from_bytes(answer[at : at + 32], "little") for at in range(0, 128, 32))
    order, prime = 2**252 + 27742317777372353535851937790883648493, 2**255 - 19
    for numbers in (
        (c + order, s, first, second),
        (c, s + order, first, second),
        (c, s ^ 1, first, second),
        (c, s, first + prime, second),
        (c, s, prime - first, second),
        (c, s, 0, second),
        (c, s, second, first),
    ):
        with pytest.raises(ProtocolError):
            request.finish(b"".join(number.to_bytes(32, "little") for number in numbers), [key])
    for other_key in (bytes(32), key[:31], b"\xff" * 32):
        with pytest.raises(ProtocolError):
            request.finish(answer, [other_key])
    assert len(request.finish(answer, [key])[0]) == 2


@pytest.mark.parametrize("body", [b"", bytes(32), b"\xff" * 32, bytes(64)])
def test_a_malformed_token_request_is_refused(body):
    with pytest.raises(ProtocolError):
        ISSUER.issue([Batch("bid", 0, 1)], body)


@pytest.mark.parametrize("score", [math.nan, math.inf, -1.0, -0.0])
def test_a_bid_must_have_a_finite_score_that_is_not_negative(score):
    with pytest.raises(ProtocolError):
        Bid.decode(Bid(score, 1).encode())


def test_encoded_bids_sort_as_bids_do():
    bids = [Bid(score, lottery) for score in (3.0, 1e-300, 0.5, 1e9) for lottery in (2**64 - 1, 0, 256)]
    assert sorted(bids, key=Bid.encode) == sorted(bids)
    assert [Status.decode(Status(7, 2, bid).encode()) for bid in bids] == [(7, 2, bid) for bid in bids]


def test_the_floor_starts_at_the_last_cutoff_and_falls_to_admit_every_positive_score():
    falling = floors(parameters_for(), Bid(0.2, 77))
    assert falling[0] == Bid(0.2, 77)
    assert falling == sorted(set(falling), reverse=True) and len(falling) == CALLS
    assert Bid(1e-300, 0).reaches(falling[-1])
    assert not Bid(0.0, 5).reaches(falling[-1])
