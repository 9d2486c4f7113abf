"""Programmes that follow a timetable. Time is moved by shifting its start in the database."""

import time
from datetime import UTC, datetime

import pytest

from server.rig import connect, create, envelopes, in_order, published, query, refusal, send, tokens
from support import OPERATOR_KEY, eventually, parameters_for
from twohop_protocol import Bid

STEP, DAY = 900, 86_400


@pytest.fixture
def programme(either_broker):
    programme = create(either_broker, clock="wall")

    def wait(seconds):
        with connect(either_broker.database) as db:
            name = programme.client.programme
            db.exec_driver_sql(f"UPDATE programme SET starts_at = starts_at - {seconds} WHERE id = '{name}'")
            db.commit()

    programme.wait = wait
    programme.rows = lambda sql: query(either_broker.database, sql.format(f"'{programme.client.programme}'"))
    return programme


def test_the_timetable_closes_each_step_and_the_operator_cannot(programme):
    assert refusal(programme.client.post, "/steps/0/0/close", b"", OPERATOR_KEY) == "conflict"
    seen = []
    for seconds in (0, STEP - 100, 100, STEP, 7 * STEP, DAY - 9 * STEP - 100, 100):
        programme.wait(seconds)
        seen.append(programme.client.status()[:2])
    assert seen == [(0, 0), (0, 0), (0, 1), (0, 2), (0, 9), (0, 9), (1, 0)]


def test_a_covered_budget_ends_the_calls_and_sets_tomorrows_floor(programme):
    (token,) = tokens(programme, "bid", 1)
    programme.wait(2 * STEP)
    programme.client.post("/bids/0", token + Bid(0.5, 7).encode())
    programme.wait(STEP)
    assert programme.client.status() == (0, 9, Bid(0.5, 7))
    programme.wait(DAY - STEP)
    assert programme.client.status() == (1, 2, Bid(0.5, 7))


def test_a_late_upload_is_refused_and_the_close_that_it_caused_stands(programme):
    (token,) = tokens(programme, "relay", 1)
    programme.wait(2 * STEP)
    assert refusal(programme.client.post, "/rounds/0/1", token + envelopes(programme)) == "not-open"
    assert programme.rows("SELECT day, step FROM programme WHERE id = {}") == [(0, 2)]


def test_after_days_of_silence_an_upload_is_published_under_its_own_date(programme):
    (token,), upload = tokens(programme, "relay", 1), envelopes(programme)
    programme.wait(STEP)
    programme.client.post("/rounds/0/1", token + upload)
    programme.wait(3 * DAY + STEP)
    assert [published(programme, day, 1) for day in range(4)] == [in_order(programme, [upload]), b"", b"", b""]


def test_old_rounds_are_purged_though_nobody_calls(programme):
    (token,) = tokens(programme, "relay", 1)
    programme.wait(STEP)
    programme.client.post("/rounds/0/1", token + envelopes(programme))
    programme.wait(STEP)
    eventually(lambda: programme.rows("SELECT 1 FROM chunk WHERE programme = {}"))
    programme.wait((programme.parameters.reach + 1) * DAY)
    eventually(lambda: not programme.rows("SELECT 1 FROM chunk WHERE programme = {}"))
    assert not programme.rows("SELECT 1 FROM spent_token WHERE programme = {}")


def test_uploads_across_real_boundaries_land_in_the_round_that_they_name_or_in_none(pair):
    parameters = parameters_for(settings={"app.upload_allowance": 16})
    parameters = parameters.model_copy(update={"rounds": (*["relay"] * 15, "cases"), "allowance_days": 1})
    starts_at = datetime.fromtimestamp(time.time() + 1, UTC).isoformat()
    programme = create(
        pair[0], parameters=parameters, clock="wall", timetable={"starts_at": starts_at, "step_seconds": 1}
    )
    unspent, accepted, refused = tokens(programme, "relay", 160), {}, 0
    step = programme.client.status().step
    while refused < 2 and unspent:
        upload = envelopes(programme)
        path = f"{programme.client.programme}/rounds/0/{step}"
        if (answer := send(pair[len(unspent) % 2], "POST", path, unspent[-1] + upload)) == 201:
            accepted.setdefault(step, []).append(upload)
            unspent.pop()
            time.sleep(0.03)
        else:
            assert answer == "not-open"
            refused += 1
            step = programme.client.status().step
    assert refused == 2 and accepted
    for closed in range(step):
        assert published(programme, 0, closed) == in_order(programme, accepted.get(closed, []))


@pytest.mark.parametrize(
    "settings",
    [
        {"clock": "manual", "timetable": {}},
        {"clock": "wall", "timetable": {"day_seconds": 9, "step_seconds": 1}},
        {"clock": "wall", "timetable": {"starts_at": "0001-01-01T00:00:00+14:00"}},
        {"clock": "wall", "timetable": {"starts_at": "2030-01-01T00:00:00"}},
    ],
)
def test_a_timetable_that_cannot_work_is_refused(either_broker, settings):
    assert refusal(create, either_broker, **settings) == "malformed"
