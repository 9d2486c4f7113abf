"""The client, with the things that stand between a phone and its broker."""

import pytest

from server.rig import proxy, refusal
from support import Programme
from twohop_device import BrokerClient, BrokerError


@pytest.fixture(scope="module")
def name(broker):
    return Programme(broker).client.programme


def test_a_cookie_cannot_tie_one_request_to_the_next(broker, name):
    with proxy(broker.url, lambda method, path, forward: (*forward(), {"Set-Cookie": "install=7; Path=/"})) as front:
        client = BrokerClient(front.url, name)
        assert client.status() == client.status()
    assert [headers["Cookie"] for headers in front.seen] == [None, None]


@pytest.mark.parametrize("status", [408, 429, 502, 522])
def test_passing_trouble_is_retried(broker, name, status):
    troubles = [(status, b"<html>", {"Retry-After": "Fri, 31 Dec 1999 23:59:59 GMT"})]
    with proxy(broker.url, lambda method, path, forward: troubles.pop() if troubles else forward()) as front:
        assert BrokerClient(front.url, name).status().day == 0
    assert len(front.seen) == 2


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ((429, b"", {"Retry-After": "3600"}), "429"),
        ((308, b"", {"Location": "/elsewhere"}), "redirects to /elsewhere"),
    ],
)
def test_a_long_retry_after_and_a_redirect_end_the_request(broker, name, reply, words):
    with proxy(broker.url, lambda *_: reply) as front, pytest.raises(BrokerError, match=words):
        BrokerClient(front.url, name).status()
    assert len(front.seen) == 1


@pytest.mark.parametrize("code", ["c\u00f3digo", "two\nlines", " "])
def test_a_code_that_cannot_be_a_header_is_a_bad_credential(broker, name, code):
    assert refusal(BrokerClient(broker.url, name).post, "/case-tokens", b"", code) == "bad-credential"


@pytest.mark.parametrize(
    ("url", "environment", "words"),
    [
        ("http://me:hunter2@127.0.0.1", {}, "password"),
        ("http://127.0.0.1/?a=b", {}, "not a broker's address"),
        ("https://127.0.0.1", {"SSL_CERT_FILE": "missing.pem"}, "SSL_CERT_FILE"),
        ("http://broker.invalid", {"all_proxy": "gopher://127.0.0.1", "no_proxy": "", "NO_PROXY": ""}, "proxy"),
    ],
)
def test_what_cannot_work_is_named_before_anything_is_sent(monkeypatch, url, environment, words):
    for variable, value in environment.items():
        monkeypatch.setenv(variable, value)
    with pytest.raises(BrokerError, match=words) as caught:
        BrokerClient(url, "town")
    assert "hunter2" not in str(caught.value)
