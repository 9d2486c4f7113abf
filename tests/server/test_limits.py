import socket
from collections import Counter

import httpx
import pytest

from server.rig import envelopes, published, refusal, send, tokens
from support import OPERATOR_KEY, Programme, eventually, meet


def test_a_large_body_is_refused_before_it_is_sent(broker):
    with socket.create_connection(("127.0.0.1", httpx.URL(broker.url).port), timeout=30) as connection:
        connection.sendall(b"POST /v1/programmes/a/bids/0 HTTP/1.1\r\nHost: x\r\nContent-Length: 8388609\r\n\r\n")
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_a_body_of_unstated_length_is_cut_off_at_the_limit(broker):
    def post(size):
        return httpx.post(f"{broker.url}/v1/programmes/a/bids/0", content=iter([bytes(size)])).json()["code"]

    assert [post(8 << 20), post((8 << 20) + 1)] == ["not-found", "too-large"]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b"[" * 9 + b"]" * 9, "nested 8 deep"),
        (b'{"a":' * 10_000, "nested 8 deep"),
        (b" " * 65_537, "65536 bytes"),
        (b'{"parameters": "\\"[[[[[[[[[[[["}', "parameters: "),
        (b"\xff", "Invalid JSON"),
    ],
    ids=["lists", "objects", "long", "brackets in a string", "not text"],
)
def test_json_is_limited_in_depth_and_size(broker, body, words):
    answer = httpx.put(
        f"{broker.url}/v1/programmes/a", content=body, headers={"Authorization": f"Bearer {OPERATOR_KEY}"}
    )
    assert words in answer.json()["detail"]


def test_a_flood_of_relay_envelopes_fills_its_own_round_and_no_case_is_crowded_out(database, start):
    programme = Programme(start(database, round_bytes=4 * 8 * 120), settings={"risk.constant_probability": 0.5})
    name, broker = programme.client.programme, programme.client
    first_case, second_case, go_between, third = programme.install(4)
    meet(first_case, go_between)
    programme.diagnose(first_case, -3)
    programme.finish_day()
    meet(go_between, third)
    meet(second_case, third)
    programme.step()
    flood = [token + envelopes(programme) for token in tokens(programme, "relay", 6, day=1)]
    assert [send(broker, "POST", f"{name}/rounds/1/1", body) for body in flood] == [201] * 4 + ["round-full"] * 2
    programme.finish_day()
    assert len(published(programme, 1, 1)) == 4 * 8 * 120
    assert third.risk() == 0 and len(go_between.diary.wallet.tokens[1]["relay"]) == 1

    (relay_token,) = tokens(programme, "relay", 1, day=2)
    assert refusal(broker.post, "/rounds/2/0", relay_token + envelopes(programme, "cases")) == "bad-token"
    programme.diagnose(second_case, -3)
    programme.rounds()
    # The case has got through, and so has the exposure that had to wait.
    assert third.risk() == pytest.approx(1 - 0.5 * 0.75)


def test_an_address_that_is_too_fast_is_refused_and_others_are_not(start, tmp_path):
    """The addresses are only named in a header, as a proxy on this machine would name them."""
    with httpx.Client(base_url=start(str(tmp_path / "broker.db"), rate=2).url) as http:

        def ask(addresses):
            return [http.get("/health/live", headers={"X-Forwarded-For": each}) for each in addresses]

        for same in (["203.0.113.1"] * 100, [f"2001:db8::{host:x}" for host in range(100)]):
            answers = ask(same)
            assert [answer.status_code for answer in answers[:2]] == [200, 200]
            refused = next(answer for answer in answers if answer.status_code == 429)
            assert (refused.json()["code"], refused.headers["Retry-After"]) == ("too-fast", "1")
        others = [f"198.51.100.{host}" for host in range(50)] + ["127.0.0.1"] * 50
        assert Counter(answer.status_code for answer in ask(others)) == {200: 100}
        eventually(lambda: ask(["203.0.113.1"])[0].status_code == 200)
