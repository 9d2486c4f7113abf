"""Stories of a few phones and a real broker."""

import math
from contextlib import suppress

import pytest

from server.rig import proxy
from support import Programme, meet
from twohop_device import BrokerClient, BrokerError, LabCode, Phone, Refused, Result, TwoHop
from twohop_device._engine import SimulatedPhone
from twohop_protocol import ProtocolError
from twohop_protocol._wire import Payload, Postmark, pad_upload

HALF = {"risk.constant_probability": 0.5}


@pytest.fixture
def programme(broker):
    return Programme(broker, settings=HALF)


@pytest.fixture
def chain(programme):
    """On day 1, with a case who met a go-between on day 0, who has now met a third."""
    case, go_between, third = programme.install(3)
    meet(case, go_between)
    programme.diagnose(case, -3)
    programme.finish_day()
    meet(go_between, third)
    return case, go_between, third


def test_the_hand_case(broker):
    programme = Programme(broker, settings=HALF | {"risk.gamma": 4, "risk.zeta": 4})
    a, b, c = programme.install(3)
    for pair in ((a, b), (b, c), (a, b), (b, c)):
        programme.finish_day()
        meet(*pair)
    programme.diagnose(a, 0)
    programme.rounds()
    assert [phone.risk() for phone in (a, b, c)] == pytest.approx([0, 0.75, 0.5], abs=1e-12)


def test_the_highest_risk_wins_the_ticket(programme, chain):
    programme.finish_day()
    assert [phone.take_ticket() is not None for phone in chain] == [False, True, False]


@pytest.mark.parametrize("positive", [False, True])
def test_a_go_between_with_a_result_takes_back_what_it_said(programme, chain, positive):
    _, go_between, third = chain
    programme.rounds()
    assert third.risk() == pytest.approx(0.25)
    go_between.learn(Result(1, positive))
    programme.finish_day()
    programme.rounds()
    assert third.risk() == 0


def test_withdrawing_a_false_positive_clears_both_hops(programme, chain):
    programme.finish_day()
    assert all(phone.risk() > 0 for phone in chain[1:])
    chain[0].withdraw()
    programme.rounds()
    assert [phone.risk() for phone in chain] == [0, 0, 0]


def test_a_phone_sends_only_what_is_new(programme, chain):
    programme.finish_day(days=12)
    assert [phone.traffic.messages for phone in chain] == [1, 1, 0]


def test_syncing_again_sends_nothing_more(programme, chain):
    programme.step()
    for _ in range(3):
        chain[1].sync(programme.client)
    assert chain[1].traffic.messages == 1


def test_an_encounter_after_the_days_round_is_told_the_next_day(programme, chain):
    programme.rounds()
    (late,) = programme.install(1)
    meet(chain[0], late)
    meet(chain[1], late)
    programme.finish_day()
    programme.rounds()
    assert late.risk() == pytest.approx(1 - 0.5 * 0.75)


def test_a_phone_that_was_offline_replays_what_it_missed(programme, chain):
    programme.finish_day(online=chain[:2], days=5)
    assert chain[2].risk() == 0
    programme.rounds()
    assert chain[2].risk() == pytest.approx(0.25)


def test_expired_mail_does_nothing_and_links_are_forgotten_on_time(programme, chain):
    _, go_between, _ = chain
    risks, remembered = [], []
    for _ in range(1, 12):
        programme.rounds()
        risks.append(go_between.risk())
        remembered.append(0 in go_between.diary.pages)
        programme.finish_day()
    assert risks == pytest.approx([0.5] * 6 + [0] * 5)
    assert remembered == [True] * 9 + [False] * 2


def test_a_diary_holds_no_beacon_that_it_heard_and_no_old_one_of_its_own(programme, tmp_path):
    one, other = programme.install(2)
    meet(one, other)
    heard, secret = other.beacon, one.diary.beacon_secret
    one.save(tmp_path / "diary")
    assert secret.hex() in (tmp_path / "diary").read_text()
    one.begin_day(1)
    one.save(tmp_path / "diary")
    assert not any(value.hex() in (tmp_path / "diary").read_text() for value in (heard, secret))


@pytest.mark.parametrize(("value", "risk"), [(0.5, 0.25), (math.nan, 0), (math.inf, 0), (-0.5, 0), (7.0, 0)])
def test_a_phone_ignores_nan_and_values_out_of_range(programme, value, risk):
    liar, honest = programme.install(2)
    meet(liar, honest)
    programme.step()
    board = programme.parameters.board("relay")
    payload = Payload((value,) + (0.0,) * 8, bytes(16))
    envelope = Postmark(programme.client.programme, board, 0, 1).seal(liar.diary.pages[0].links[0].send_key, payload)
    token = liar.diary.wallet.tokens[0]["relay"].pop()
    programme.client.post("/rounds/0/1", token + pad_upload(programme.parameters, board, [envelope]))
    programme.rounds()
    assert honest.risk() == pytest.approx(risk)


def test_replaying_an_old_round_cannot_undo_a_clear(programme, chain):
    programme.rounds()
    old_round = programme.client.request("GET", "/rounds/1/1").content
    chain[1].learn(Result(1, False))
    programme.finish_day(days=2)
    programme.step()
    programme.client.post("/rounds/3/1", chain[0].diary.wallet.tokens[3]["relay"].pop() + old_round)
    programme.rounds()
    assert chain[2].risk() == 0


def test_an_upload_that_comes_late_is_sent_again_in_the_next_round(programme, chain):
    class ClosesFirst(type(programme.client)):
        def post(self, path, body, credential=None):
            programme.authority.close_step()
            return super().post(path, body, credential)

    programme.step()
    chain[1].sync(ClosesFirst(programme.client.url, programme.client.programme))
    assert chain[1].traffic.messages == 0
    assert len(chain[1].diary.wallet.tokens[1]["relay"]) == 1
    programme.finish_day()
    programme.rounds()
    assert chain[2].risk() == pytest.approx(0.25)


def test_a_phone_carries_on_from_its_file_at_any_step(programme, chain, tmp_path):
    for _ in range(14):
        for index, phone in enumerate(programme.phones):
            phone.begin_day(programme.authority.day)
            phone.sync(programme.client, save_to=tmp_path / "diary")
            programme.phones[index] = SimulatedPhone.load(tmp_path / "diary", TwoHop())
            assert programme.phones[index].diary == phone.diary
        programme.authority.close_step()
    assert [phone.risk() for phone in programme.phones] == pytest.approx([0, 0.5, 0.25])


@pytest.mark.parametrize("code", ["mistyped", "mistyp\u00e9d"])
def test_a_wrong_lab_code_is_reported_once_and_can_be_replaced(programme, tmp_path, code):
    case, contact = programme.install(2)
    meet(case, contact)
    case.sync(programme.client)
    case.learn(Result(0, True, infection_day=-3), LabCode(code, 0))
    with pytest.raises(Refused, match="code"):
        case.sync(programme.client, save_to=tmp_path / "diary")
    case = programme.phones[0] = Phone.load(tmp_path / "diary", TwoHop())
    case.sync(programme.client)
    programme.diagnose(case, -3)
    programme.rounds()
    assert contact.risk() == pytest.approx(0.5)


def test_a_case_that_enters_its_code_again_goes_on_sending(programme):
    case, first, second = programme.install(3)
    meet(case, first)
    (code,) = programme.authority.lab_codes(1)
    case.learn(Result(0, True, infection_day=-3), code)
    programme.rounds()
    case.learn(Result(0, True, infection_day=-3), code)
    with pytest.raises(Refused):
        case.sync(programme.client)
    programme.finish_day()
    meet(case, second)
    programme.rounds()
    assert second.risk() == pytest.approx(0.5)


def test_a_phone_does_not_take_its_date_from_the_broker(programme):
    (phone,) = programme.install(1)
    phone.begin_day(1)
    with pytest.raises(BrokerError, match="on day 0"):
        phone.sync(programme.client)


def test_a_phone_that_dies_as_an_upload_or_a_bid_is_answered_still_gets_its_ticket(broker, tmp_path):
    programme = Programme(broker, settings=HALF | {"risk.infectious_days": 5})
    answered = []

    class Dies(BrokerClient):
        def post(self, path, body, credential=None):
            answer = super().post(path, body, credential)
            if path.startswith(("/rounds", "/bids")) and (path, body) not in answered:
                answered.append((path, body))
                raise KeyboardInterrupt
            return answer

    case, contact = programme.install(2)
    meet(case, contact)
    programme.diagnose(case, -3)
    paths, client = [tmp_path / "case", tmp_path / "contact"], Dies(broker.url, programme.client.programme)
    for phone, path in zip(programme.phones, paths, strict=True):
        phone.save(path)
    while programme.authority.day == 0:
        for path in paths * 4:
            with suppress(KeyboardInterrupt):
                Phone.load(path, TwoHop()).sync(client, save_to=path)
        programme.authority.close_step()
    routes = ["rounds", "bids"]
    assert [path.split("/")[1] for path, _ in answered] == routes
    programme.authority.redeem(Phone.load(paths[1], TwoHop()).take_ticket())


def test_a_login_page_in_place_of_tokens_costs_none(broker, programme):
    pages = [(200, b"<html>Please log in")]

    def intercept(method, path, forward):
        answer = forward()
        return pages.pop() if method == "POST" and pages else answer

    (phone,) = programme.install(1)
    with proxy(broker.url, intercept) as front:
        client = BrokerClient(front.url, programme.client.programme)
        with pytest.raises(ProtocolError):
            phone.sync(client)
        phone.sync(client)
    assert phone.diary.wallet.tokens[0]["bid"]
