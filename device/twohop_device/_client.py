"""HTTP to a broker. Every write is safe to repeat, so a lost reply is simply retried."""

import ipaddress
import time
from types import TracebackType
from typing import Any, Self

import httpx
from pydantic import ValidationError

from twohop_protocol import Board, Bulletin, Parameters, Status

_PASSING_TROUBLE = (429, 500, 502, 503, 504)


class BrokerError(Exception):
    """The broker could not be reached, or made no sense."""


class Refused(BrokerError):
    """The broker said no. `code` is its stable name for the reason."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code

    def __str__(self) -> str:
        return f"the broker refused: {self.args[1]}"


def is_loopback(url: str) -> bool:
    try:
        host = httpx.URL(url).host
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except (ValueError, httpx.InvalidURL):
        return False


class BrokerClient:
    """One programme at one broker. It keeps trying for `patience` seconds before it raises BrokerError."""

    def __init__(self, url: str, programme: str, *, patience: float = 30.0) -> None:
        try:
            address = httpx.URL(url)
        except httpx.InvalidURL as error:
            raise BrokerError(f"{url!r} is not a broker's address: {error}") from error
        if address.scheme not in ("http", "https") or not address.host:
            raise BrokerError(f"{url!r} is not a broker's address; one looks like http://127.0.0.1:8000")
        self.url = url
        self.programme = programme
        self.patience = patience
        self._base = f"{url.rstrip('/')}/v1/programmes/{programme}"
        # A proxy named by the environment cannot reach this machine's loopback.
        self._http = httpx.Client(timeout=httpx.Timeout(120, connect=5), trust_env=not is_loopback(url))

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def parameters(self) -> Parameters:
        try:
            return Parameters.model_validate(self.request("GET", "").json()["parameters"])
        except (ValidationError, ValueError, KeyError, TypeError, RecursionError) as error:
            raise BrokerError(f"{self.url} published no parameters that this version understands") from error

    def status(self) -> Status:
        return Status.decode(self.request("GET", "/status").content)

    def keys(self, day: int) -> bytes:
        return self.request("GET", f"/keys/{day}").content

    def round(self, board: Board, day: int, step: int) -> Bulletin:
        return Bulletin(board, self.request("GET", f"/rounds/{day}/{step}").content)

    def extract(self, day: int, step: int, prefix: str) -> bytes:
        """The envelopes of a round whose addresses begin with these hexadecimal digits."""
        return self.request("GET", f"/rounds/{day}/{step}?prefix={prefix}").content

    def post(self, path: str, body: bytes, credential: str | None = None) -> bytes:
        return self.request("POST", path, credential, body).content

    def request(
        self, method: str, path: str, credential: str | None = None, body: bytes | None = None, json: Any = None
    ) -> httpx.Response:
        """Call any route of the programme. Raises Refused if the broker says no."""
        headers = {"Authorization": f"Bearer {credential}"} if credential else {}
        if body is not None:
            headers["Content-Type"] = "application/octet-stream"
        deadline = time.monotonic() + self.patience
        pause = 0.05
        while True:
            try:
                response = self._http.request(method, self._base + path, content=body, json=json, headers=headers)
            except httpx.RequestError as error:
                trouble = str(error) or type(error).__name__
            else:
                if response.status_code not in _PASSING_TROUBLE:
                    return self._checked(response)
                trouble = ": ".join([f"HTTP status {response.status_code}", *_problem(response)[1:]])
            if time.monotonic() + pause > deadline:
                raise BrokerError(f"cannot reach the broker at {self.url}: {trouble}")
            time.sleep(pause)
            pause = min(2 * pause, 1.0)

    def _checked(self, response: httpx.Response) -> httpx.Response:
        if response.is_success:
            return response
        if problem := _problem(response):
            raise Refused(*problem)
        raise BrokerError(f"{self.url} answered with HTTP status {response.status_code}; is it a twohop broker?")


def _problem(response: httpx.Response) -> tuple[str, ...]:
    """The code and detail of a problem document, or nothing if it is not one."""
    try:
        problem = response.json()
        return str(problem["code"]), str(problem["detail"])
    except (ValueError, KeyError, TypeError, RecursionError):
        return ()
