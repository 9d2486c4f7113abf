"""Faults that have been seen in deployed tracing systems."""

import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest

from server.rig import create, envelopes, proxy, published, query, refusal, tokens
from support import OPERATOR_KEY, Programme, meet
from twohop_device import BrokerClient, BrokerError, OneHop, Phone, TwoHop
from twohop_protocol import Bid
from twohop_protocol._wire import TokenRequest, case_batches

HALF = {"risk.constant_probability": 0.5}
DIES_AFTER_DOWNLOADING = """
import os, signal, sys
from twohop_device import BrokerClient, Phone, TwoHop

class Doomed(BrokerClient):
    def round(self, board, day, step):
        bulletin = super().round(board, day, step)
        if bulletin.size:
            os.kill(os.getpid(), signal.SIGKILL)
        return bulletin

diary, url, programme = sys.argv[1:]
Phone.load(diary, TwoHop()).sync(Doomed(url, programme), save_to=diary)
"""


def test_everything_is_kept_to_its_last_day_and_not_a_day_longer(either_broker):
    programme = Programme(either_broker, settings={"risk.gamma": 2, "risk.zeta": 3})
    client, post = programme.client, programme.client.post
    (spent, unspent), (bid,) = tokens(programme, "relay", 2), tokens(programme, "bid", 1)
    upload = spent + envelopes(programme)
    programme.step()
    post("/rounds/0/1", upload)
    programme.step()
    post("/bids/0", bid + Bid(0.5, 1).encode())

    def held(table):
        return query(either_broker.database, f"SELECT 1 FROM {table} WHERE programme = '{client.programme}'") != []

    days = {table: [] for table in ("bid", "spent_token", "round", "chunk")}
    for day in range(6):
        for table, kept in days.items():
            kept += [day] * held(table)
        if day <= 3:
            assert len(published(programme, 0, 1)) == len(upload) - 64
        else:
            assert refusal(published, programme, 0, 1) == "expired"
            # Forgotten, but not revived.
            assert refusal(post, "/rounds/0/1", upload) == "not-open"
            assert refusal(post, f"/rounds/{day}/1", upload) == "bad-token"
            assert refusal(post, "/bids/0", bid + Bid(0.5, 1).encode()) == "not-open"
        assert refusal(post, "/rounds/0/1", unspent + upload[64:]) == "not-open"
        programme.finish_day()
    assert days == {"bid": [0]} | dict.fromkeys(("spent_token", "round", "chunk"), [0, 1, 2, 3])  # noqa: RUF024


def test_a_lab_code_lasts_exactly_its_days(either_broker):
    programme = Programme(either_broker, settings={"risk.infectious_days": 2, "risk.gamma": 2})
    in_time, late = programme.authority.lab_codes(2)
    request = TokenRequest(case_batches(programme.parameters, 0)).body
    programme.finish_day(days=2)
    assert programme.client.post("/case-tokens", request, in_time.code)
    programme.finish_day()
    assert refusal(programme.client.post, "/case-tokens", request, late.code) == "bad-credential"


def test_a_ticket_lasts_two_days_and_is_not_revived_when_it_is_forgotten(either_broker):
    programme = Programme(either_broker, OneHop(), {"risk.gamma": 1})
    case, contact = programme.install(2)
    meet(case, contact)
    programme.diagnose(case, -4)
    programme.finish_day()
    ticket = contact.take_ticket()
    programme.authority.redeem(ticket)
    assert refusal(programme.authority.redeem, ticket) == "token-spent"
    programme.finish_day()
    assert refusal(programme.authority.redeem, ticket) == "expired"


def test_the_bytes_of_a_published_round_never_change(database, start):
    broker = start(database)
    programme = Programme(broker)
    client = programme.client
    upload, late = (token + envelopes(programme) for token in tokens(programme, "relay", 2))
    (late_case,) = tokens(programme, "cases", 1)
    programme.step()
    client.post("/rounds/0/1", upload)
    assert refusal(published, programme, 0, 1) == "not-closed"
    programme.step()

    def rounds():
        answers = [client.request("GET", f"/rounds/0/{step}") for step in (0, 1)]
        return [(answer.content, answer.headers["ETag"]) for answer in answers]

    first = rounds()
    client.post("/rounds/0/1", upload)
    assert refusal(client.post, "/rounds/0/1", late) == "not-open"
    assert refusal(client.post, "/rounds/0/0", late_case + envelopes(programme, "cases")) == "not-open"
    client.post("/steps/0/1/close", b"", OPERATOR_KEY)
    broker.kill()
    broker.start()
    programme.finish_day(days=2)
    assert rounds() == first
    client.request("DELETE", "", OPERATOR_KEY)
    assert refusal(create, broker, client.programme) == "conflict"


def test_the_last_upload_of_a_round_and_the_first_of_the_next_appear_once_each(either_broker):
    """The wall clock's boundaries are in test_wall_clock.py, and races in test_races.py."""
    programme = Programme(either_broker)
    sent = {}
    for day in range(2):
        for step, board in enumerate(programme.parameters.rounds):
            sent[day, step] = envelopes(programme, board)
            programme.client.post(f"/rounds/{day}/{step}", tokens(programme, board, 1, day)[0] + sent[day, step])
            programme.authority.close_step()
        programme.finish_day()
    rounds = {when: published(programme, *when) for when in sent}
    for when, upload in sent.items():
        assert len(rounds[when]) == len(upload)
        assert [where for where, body in rounds.items() if upload[:48] in body] == [when]


@pytest.mark.parametrize("fails_at", [None, 1, 4, 7])
def test_catching_up_skips_nothing_even_when_it_is_interrupted(broker, fails_at):
    programme = Programme(broker, settings=HALF)
    away, *cases = programme.install(6)
    for case in cases:
        meet(away, case)
    for case in cases:
        programme.diagnose(case, -3)
        programme.finish_day(online=cases)
    fetched = []

    def fail_once(method, path, forward):
        if "/rounds/" in path and method == "GET":
            fetched.append(path)
            if len(fetched) - 1 == fails_at:
                return 503, b""
        return forward()

    with proxy(broker.url, fail_once) as front:
        client = BrokerClient(front.url, programme.client.programme, patience=0)
        if fails_at is not None:
            with pytest.raises(BrokerError, match="503"):
                away.sync(client)
        away.sync(client)
    assert away.risk() == pytest.approx(1 - 0.5**5)
    assert len(set(fetched)) == 10 == len(fetched) - (fails_at is not None)


def test_a_phone_killed_between_download_and_matching_still_sees_the_exposure(broker, tmp_path):
    programme = Programme(broker, settings=HALF)
    case, contact = programme.install(2)
    meet(case, contact)
    contact.sync(programme.client, save_to=tmp_path / "diary")
    programme.diagnose(case, -3)
    programme.rounds(online=[case])
    arguments = [tmp_path / "diary", broker.url, programme.client.programme]
    assert subprocess.run([sys.executable, "-c", DIES_AFTER_DOWNLOADING, *arguments], timeout=120).returncode == -9
    revived = Phone.load(tmp_path / "diary", TwoHop())
    assert revived.risk() == 0
    revived.sync(programme.client)
    assert revived.risk() == pytest.approx(0.5)


def test_a_server_that_rewrites_dates_cannot_move_an_exposure(broker):
    programme = Programme(broker, settings=HALF)
    case, misled, honest = programme.install(3)
    meet(case, misled)
    meet(case, honest)
    programme.diagnose(case, -3)
    programme.finish_day(online=[case], days=2)

    def a_day_later(method, path, forward):
        swapped = {"0/0": "1/0", "1/0": "0/0"}.get(path[-3:], path[-3:])
        return forward(path[:-3] + swapped)

    def another_today(method, path, forward):
        status, body = forward()
        return status, (9).to_bytes(4) + body[4:] if path.endswith("/status") else body

    with proxy(broker.url, another_today) as front, pytest.raises(BrokerError, match="on day 9"):
        misled.sync(BrokerClient(front.url, programme.client.programme))
    assert misled.diary.today == 2
    with proxy(broker.url, a_day_later) as front:
        misled.sync(BrokerClient(front.url, programme.client.programme))
    honest.sync(programme.client)
    assert misled.traffic.download_bytes > honest.traffic.download_bytes
    assert [misled.risk(), honest.risk()] == pytest.approx([0, 0.5])


def test_the_brokers_time_zone_does_not_move_the_day(database, start):
    east, west = (start(database, environment={"TZ": zone}) for zone in ("EAST-14", "WEST+12"))
    starts_at = datetime.now(UTC).replace(microsecond=0) - timedelta(days=3, minutes=20)
    name = create(east, clock="wall", timetable={"starts_at": starts_at.isoformat()}).client.programme
    for broker in (west, east):
        client = BrokerClient(broker.url, name)
        assert client.status()[:2] == (3, 1)
        assert datetime.fromisoformat(client.request("GET", "").json()["timetable"]["starts_at"]) == starts_at
