"""The health authority's test auction: bids, winners, and their tickets."""

from sqlalchemy import func, insert, select, update
from sqlmodel import col

from twohop_protocol import BID, TICKET, TOKEN_BYTES, Batch, Bid, Phase, phase

from ._programme import Programme, digest, token_digest
from ._refusals import Reason, Refusal
from ._tables import BidRow, match

SAMPLE_REFERENCE_BYTES = 16
_PLACE = insert(BidRow)
_FIND = select(BidRow).where(*match(BidRow, "programme", "day", "digest"))


def place_bid(programme: Programme, day: int, body: bytes) -> bool:
    """Enter a bid. False means that it was already in."""
    token, encoded = body[:TOKEN_BYTES], body[TOKEN_BYTES:]
    bid = Bid.decode(encoded)
    if not programme.spend(token, BID, day, encoded):
        return False
    _check_phase(programme, day, Phase.CALL, "is not taking bids; the token has not been spent")
    if not bid.reaches(programme.status.floor):
        raise Refusal(Reason.BELOW_FLOOR, "the bid is below the floor; the token has not been spent")
    row = {"programme": programme.id, "day": day, "digest": token_digest(token, BID), "bid": encoded, "won": False}
    programme.db.execute(_PLACE, row)
    return True


def budget_is_covered(programme: Programme) -> bool:
    today = match(BidRow, programme=programme.id, day=programme.status.day)
    return programme.db.execute(select(func.count()).where(*today)).scalar_one() >= programme.parameters.budget


def choose_winners(programme: Programme) -> Bid | None:
    """Mark the highest bids, and return the lowest of them."""
    today = match(BidRow, programme=programme.id, day=programme.status.day)
    ranked = select(col(BidRow.digest)).where(*today).order_by(col(BidRow.bid).desc(), col(BidRow.digest))
    winners = col(BidRow.digest).in_(ranked.limit(programme.parameters.budget))
    programme.db.execute(update(BidRow).where(*today, winners).values(won=True))
    lowest = select(col(BidRow.bid)).where(*today, col(BidRow.won)).order_by(col(BidRow.bid)).limit(1)
    cutoff = programme.db.execute(lowest).scalar()
    return Bid.decode(cutoff) if cutoff else None


def issue_ticket(programme: Programme, day: int, body: bytes) -> bytes:
    """Exchange a winning bid, named by its token, for one blind ticket."""
    token, request = body[:TOKEN_BYTES], body[TOKEN_BYTES:]
    programme.check_token(token, BID, day)
    _check_phase(programme, day, Phase.TICKETS, "is not handing out tickets")
    key = {"programme": programme.id, "day": day, "digest": token_digest(token, BID)}
    bid = programme.db.execute(_FIND, key).first()
    if bid is None or not bid.won:
        raise Refusal(Reason.NOT_A_WINNER, "this token bought no winning bid")
    if bid.claim not in (None, digest(request)):
        raise Refusal(Reason.ALREADY_ISSUED, "this bid has had its ticket")
    programme.db.execute(update(BidRow).where(*match(BidRow, **key)).values(claim=digest(request)))
    return programme.issuer.issue([Batch(TICKET, day, 1)], request)


def redeem_ticket(programme: Programme, day: int, body: bytes) -> bool:
    """Let a lab take a ticket, on its day or the next. The lab's random reference tells a retry from a second use."""
    if len(body) != TOKEN_BYTES + SAMPLE_REFERENCE_BYTES:
        raise Refusal(Reason.MALFORMED, f"send the ticket and a random reference of {SAMPLE_REFERENCE_BYTES} bytes")
    if day < programme.status.day - 1:
        raise Refusal(Reason.EXPIRED, f"the tickets of day {day} have expired")
    return programme.spend(body[:TOKEN_BYTES], TICKET, day, body[TOKEN_BYTES:])


def _check_phase(programme: Programme, day: int, wanted: Phase, otherwise: str) -> None:
    if day != programme.status.day or phase(programme.parameters, programme.status.step) is not wanted:
        raise Refusal(Reason.NOT_OPEN, f"the auction of day {day} {otherwise}")
