import os
import sqlite3

import httpx
import pytest

from support import OPERATOR_KEY, BrokerProcess, Programme, meet
from twohop_device import Refused
from twohop_protocol import Batch, Bid, TokenRequest, allowance_batches, case_batches, envelope_size


@pytest.fixture
def programme(broker):
    """With three phones that have their tokens, in the relay round of day 0."""
    programme = Programme(broker)
    programme.install(3)
    programme.step()
    return programme


def token(programme, purpose, phone=0, day=0):
    return programme.phones[phone].diary.wallet.tokens[day][purpose][0]


def envelopes(programme, board="relay", count=8):
    return os.urandom(count * envelope_size(programme.parameters.board(board)))


def refusal(call, *arguments):
    with pytest.raises(Refused) as caught:
        call(*arguments)
    return caught.value.code


def published(programme, day, step):
    return programme.client.request("GET", f"/rounds/{day}/{step}").content


def test_no_write_succeeds_without_a_token_or_a_credential(broker, programme):
    paths = httpx.get(f"{broker.url}/openapi.json").json()["paths"]
    writes = [(method, path) for path, methods in paths.items() for method in methods if method != "get"]
    bodies = {"rounds": os.urandom(64) + envelopes(programme), "bids": os.urandom(64) + Bid(1, 1).encode()}
    assert len(writes) >= 11
    for method, path in writes:
        url = broker.url + path.format(programme=programme.client.programme, day=0, step=1)
        body = next((body for word, body in bodies.items() if word in path), os.urandom(96))
        content = (
            {"json": {"parameters": programme.parameters.model_dump(mode="json")}}
            if method == "put"
            else {"content": body}
        )
        for headers in ({}, {"Authorization": "Bearer guess"}):
            assert httpx.request(method, url, headers=headers, **content).status_code in (401, 403), path


def test_operator_lab_and_install_cannot_stand_in_for_each_other(programme):
    post, enrolment = programme.client.post, programme.phones[0].diary.wallet.enrolment_code
    case_request = TokenRequest(case_batches(programme.parameters, 0)).body
    assert refusal(post, "/lab-codes", b"", OPERATOR_KEY) == "bad-credential"
    assert refusal(post, "/steps/0/1/close", b"", programme.authority._lab_key) == "bad-credential"
    assert refusal(post, "/case-tokens", case_request, enrolment) == "bad-credential"


def test_a_token_cannot_be_spent_twice_but_a_retry_is_acknowledged(programme):
    post, body = programme.client.post, token(programme, "relay") + envelopes(programme)
    assert [programme.client.request("POST", "/rounds/0/1", None, body).status_code for _ in range(2)] == [201, 200]
    assert refusal(post, "/rounds/0/1", body[:64] + envelopes(programme)) == "token-spent"
    programme.authority.close_step()
    post("/rounds/0/1", body)
    assert len(published(programme, 0, 1)) == len(body) - 64


def test_a_token_cannot_be_spent_for_another_purpose_day_or_programme(broker, programme):
    post, other = programme.client.post, Programme(broker)
    assert refusal(post, "/rounds/0/1", token(programme, "bid") + envelopes(programme)) == "bad-token"
    assert refusal(post, "/rounds/0/1", token(programme, "relay", day=1) + envelopes(programme)) == "bad-token"
    assert refusal(post, "/rounds/0/0", token(programme, "relay") + envelopes(programme, "cases")) == "bad-token"
    assert refusal(post, "/bids/0", token(programme, "relay") + Bid(1, 1).encode()) == "bad-token"
    assert refusal(other.client.post, "/rounds/0/1", token(programme, "relay") + envelopes(programme)) == "bad-token"


def test_a_refused_write_keeps_its_token(programme):
    post, bid = programme.client.post, token(programme, "bid")
    assert refusal(post, "/bids/0", bid + Bid(0.9, 1).encode()) == "not-open"
    programme.authority.close_step()
    assert refusal(post, "/rounds/0/1", token(programme, "relay") + envelopes(programme)) == "not-open"
    assert refusal(post, "/bids/0", bid + Bid(1e-9, 1).encode()) == "below-floor"
    assert programme.client.request("POST", "/bids/0", None, bid + Bid(0.8, 1).encode()).status_code == 201


@pytest.mark.parametrize("count", [0, 7, 9, 1024])
def test_an_upload_must_fill_a_size_class(programme, count):
    assert (
        refusal(programme.client.post, "/rounds/0/1", token(programme, "relay") + envelopes(programme, count=count))
        == "malformed"
    )


def test_a_body_past_the_limit_is_refused(programme):
    assert refusal(programme.client.post, "/rounds/0/1", bytes(9 << 20)) == "too-large"


def test_an_allowance_and_a_lab_code_buy_tokens_once(programme):
    post, (enrolment,), (lab,) = (
        programme.client.post,
        programme.authority.enrolment_codes(1),
        programme.authority.lab_codes(1),
    )
    for path, code, batches in (
        ("/allowances/0", enrolment, allowance_batches(programme.parameters, 0)),
        ("/case-tokens", lab.code, case_batches(programme.parameters, 0)),
    ):
        request = TokenRequest(batches).body
        assert len(post(path, request, code)) == len(post(path, request, code))
        assert refusal(post, path, TokenRequest(batches).body, code) == "already-issued"
    assert (
        refusal(post, "/allowances/7", TokenRequest(allowance_batches(programme.parameters, 7)).body, enrolment)
        == "not-open"
    )


def test_a_closed_round_is_sorted_so_that_uploads_cannot_be_told_apart(programme):
    uploads = [envelopes(programme) for _ in programme.phones]
    for phone, upload in enumerate(uploads):
        programme.client.post("/rounds/0/1", token(programme, "relay", phone) + upload)
    assert refusal(published, programme, 0, 1) == "not-closed"
    programme.authority.close_step()
    size, everything = len(uploads[0]) // 8, b"".join(uploads)
    assert published(programme, 0, 1) == b"".join(
        sorted(everything[at : at + size] for at in range(0, len(everything), size))
    )


def test_closing_a_step_twice_closes_it_once(programme):
    for _ in range(2):
        assert programme.client.request("POST", "/steps/0/1/close", OPERATOR_KEY).json() == {"day": 0, "step": 2}
    assert refusal(programme.client.post, "/steps/1/0/close", b"", OPERATOR_KEY) == "not-open"


def test_only_a_winning_bid_gets_a_ticket_and_only_one(programme):
    post = programme.client.post
    programme.authority.close_step()
    for phone, bid in enumerate([Bid(0.5, 9), Bid(0.5, 10), Bid(0.4, 99)]):
        post("/bids/0", token(programme, "bid", phone) + bid.encode())
    programme.authority.close_step()
    assert programme.client.status().floor == Bid(0.5, 10)

    def claim(phone):
        return post("/tickets/0", token(programme, "bid", phone) + TokenRequest([Batch("ticket", 0, 1)]).body)

    assert refusal(claim, 0) == refusal(claim, 2) == "not-a-winner"
    assert len(claim(1)) == 96
    assert refusal(claim, 1) == "already-issued"


def test_a_ticket_buys_one_test(programme):
    case, contact, _ = programme.phones
    meet(case, contact)
    programme.diagnose(case, -4)
    programme.finish_day(days=2)
    ticket = contact.take_ticket()
    programme.authority.redeem(ticket)
    assert refusal(programme.authority.redeem, ticket) == "token-spent"


def test_the_database_and_the_log_hold_no_id_beacon_key_or_contact(tmp_path):
    with BrokerProcess(tmp_path) as broker:
        programme = Programme(broker)
        case, go_between, third = programme.install(3)
        programme.diagnose(case, -4)
        private = [b"127.0.0.1", case.diary.wallet.lab_code.encode()]
        for _ in range(3):
            meet(case, go_between)
            meet(go_between, third)
            private += [value for phone in programme.phones for value in (phone.beacon, phone.diary.beacon_secret)]
            programme.finish_day()
        for phone in programme.phones:
            links = [link for page in phone.diary.pages.values() for link in page.links]
            private += [half for link in links for half in (link.send_key[:32], link.send_key[32:])]
            private += [phone.diary.wallet.enrolment_code.encode(), *phone.diary.tags.values()]
        assert third.risk() > 0
        envelope = published(programme, 2, 1)[:100]
        held = b"".join(path.read_bytes() for path in tmp_path.glob("broker.db*"))
        with sqlite3.connect(broker.database) as db:
            tables = [name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
            columns = {row[1] for table in tables for row in db.execute(f"PRAGMA table_info('{table}')")}
    log = broker.log.read_bytes().replace(broker.url.encode(), b"")
    assert envelope in held
    assert not [value for value in private if value in held + log or value.hex().encode() in held + log]
    assert b"/v1/" not in log
    assert not columns & {"address", "sender", "recipient", "beacon", "person", "created_at"}
