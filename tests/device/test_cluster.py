"""Stories of a cluster under rbq, and of boards that blur and cover, on a real broker."""

import math

import pytest

from support import Programme, meet
from twohop_device import OneHop, Phone, TwoHop
from twohop_protocol import CASES, SYMPTOMS
from twohop_protocol._wire import envelope_size


def cluster(broker, **settings):
    programme = Programme(broker, OneHop(), {"quarantine.contacts": "rbq", "quarantine.days": 5} | settings)
    case, ill, well, friend = programme.install(4)
    for pair in ((case, ill), (case, well), (ill, friend)):
        meet(*pair)
    programme.finish_day()
    programme.diagnose(case, -3)
    return programme, ill, well, friend


def days_at_home(programme, phone):
    days = []
    for _ in range(6):
        programme.rounds()
        days += [programme.authority.day + 1] * phone.is_home_tomorrow()
        programme.finish_day()
    return days


def test_a_cluster_without_symptoms_is_released(broker):
    programme, _, well, _ = cluster(broker)
    assert days_at_home(programme, well) == [2]


def test_one_contact_with_symptoms_holds_the_cluster_and_tells_nobody_but_the_case(broker, tmp_path):
    programme, ill, well, friend = cluster(broker)
    ill.notice_symptoms()
    programme.rounds()
    assert [phone.diary.pages[0].heard.get(SYMPTOMS, {}).keys() for phone in programme.phones] == [{0}, *[set()] * 3]
    well.save(tmp_path / "diary")
    well = programme.phones[2] = Phone.load(tmp_path / "diary", programme.strategy)
    assert days_at_home(programme, well) == [2, 3, 4, 5]
    assert (ill.traffic.messages, friend.is_home_tomorrow()) == (1, False)


def test_a_contact_waits_while_the_cases_verdict_does_not_come(broker):
    programme, ill, well, _ = cluster(broker)
    programme.step()
    programme.phones = [ill, well]
    assert days_at_home(programme, well) == [2, 3, 4, 5]


def test_a_withdrawn_case_starts_afresh(broker):
    programme, ill, well, _ = cluster(broker)
    case = programme.phones[0]
    programme.finish_day()
    case.withdraw()
    programme.finish_day(days=7)
    meet(case, ill)
    meet(case, well)
    programme.finish_day()
    programme.diagnose(case, 5)
    ill.notice_symptoms()
    assert days_at_home(programme, well) == [11, 12, 13, 14]


def test_under_cover_a_phone_with_news_uploads_what_one_without_does(broker):
    programme = Programme(broker, TwoHop(), {"privacy.cover": True, "privacy.padding": 16, "testing.budget": 0})
    case, exposed, third, alone = programme.install(4)
    meet(case, exposed)
    programme.diagnose(case, -3)
    programme.finish_day()
    meet(exposed, third)
    programme.finish_day()
    assert (exposed.traffic.messages, alone.traffic.messages) == (1, 0)
    assert exposed.traffic.upload_bytes == alone.traffic.upload_bytes


@pytest.mark.parametrize(
    ("settings", "size", "low", "high"),
    [({"privacy.bits": 6}, 41, 0.94, 1.06), ({"privacy.noise": 0.5}, 48, *[math.exp(0.5 * 1.2 - 0.125)] * 2)],
)
def test_a_blurred_number_is_near_the_true_one_and_is_sent_once(broker, settings, size, low, high):
    heard = []
    for each in ({}, settings):
        programme = Programme(broker, OneHop(), each)
        case, contact = programme.install(2)
        case.diary.pages[0].deviate = 1.2
        meet(case, contact)
        programme.diagnose(case, -3)
        programme.finish_day(days=3)
        heard.append(contact.diary.pages[0].heard[CASES][0].values[0])
    assert heard[0] != heard[1] and low - 1e-9 < heard[1] / heard[0] < high + 1e-9
    assert (case.traffic.messages, envelope_size(programme.parameters.board(CASES))) == (1, size)
