"""Everything that a phone stores, and its file."""

import os
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from pydantic import ConfigDict, TypeAdapter, ValidationError, with_config

from twohop_protocol import Bid, Parameters

from ._view import STANDARD_SECONDS

_LARGEST_FILE = 256 << 20


class DiaryError(Exception):
    """A diary's file cannot be read."""


@dataclass(slots=True)
class Link:
    """One day's encounters with one beacon. The beacon itself is not kept.

    Under daily keys there is no key to send with, and `receive_key` is the identifier that was heard.
    """

    send_key: bytes
    receive_key: bytes
    dose: int = 0
    encounters: int = 0
    household: bool = False


@dataclass(slots=True)
class Heard:
    """The latest payload on a link, and the round that brought it."""

    values: tuple[float, ...]
    tag: bytes
    day: int
    step: int


@dataclass(slots=True)
class Page:
    """One day. The dictionaries are by board."""

    links: list[Link] = field(default_factory=list)
    heard: dict[str, dict[int, Heard]] = field(default_factory=dict)
    """By position in `links`."""
    said: dict[str, tuple[float, ...]] = field(default_factory=dict)
    owed: dict[str, int] = field(default_factory=dict)
    """Links from this position on have not been told what is in `said`."""
    daily_key: bytes = b""
    deviate: float = 0.0
    """The standard normal number behind any noise on what this day's links are told."""


@dataclass(slots=True)
class Parcel:
    """A sealed upload that the broker has not acknowledged. A retry resends these same bytes."""

    day: int
    step: int
    body: bytes
    messages: int
    link_days: list[int]


@dataclass(slots=True)
class Wallet:
    enrolment_code: str
    allowance_day: int | None = None
    lab_code: str | None = None
    lab_day: int | None = None
    """When the lab issued its code. This outlasts the code, which is dropped once it has bought its tokens."""
    tokens: dict[int, dict[str, list[bytes]]] = field(default_factory=dict)
    """By day and purpose."""


@dataclass(slots=True)
class Entry:
    """Today's part in the auction."""

    bid: Bid
    token: bytes
    placed: bool = False
    settled: bool = False


@with_config(ConfigDict(ser_json_bytes="hex", val_json_bytes="hex", allow_inf_nan=False))
@dataclass(slots=True)
class Diary:
    format: Literal[1]
    programme: str
    parameters: Parameters
    owner: dict[str, int]
    wallet: Wallet
    today: int
    beacon_secret: bytes
    pages: dict[int, Page] = field(default_factory=dict)
    tags: dict[str, bytes] = field(default_factory=dict)
    outbox: list[Parcel] = field(default_factory=list)
    last_read: tuple[int, int] = (-1, 0)
    last_spoken: tuple[int, int] = (-1, 0)
    entry: Entry | None = None
    installed: int = 0
    stay: dict[str, int] = field(default_factory=dict)

    def within(self, reach: int) -> list[tuple[int, Page]]:
        return [(day, page) for day, page in self.pages.items() if day >= self.today - reach]

    def daily_encounters(self) -> float:
        reach = self.parameters.reach
        dose = sum(link.dose for _, page in self.within(reach) for link in page.links if not link.household)
        return dose / (STANDARD_SECONDS * (min(reach, self.today - self.installed) + 1))

    def forget(self) -> None:
        """Drop links that have left the window, and tokens that have expired. A ticket lasts one day more."""
        self.pages = dict(self.within(self.parameters.reach))
        self.wallet.tokens = {day: held for day, held in self.wallet.tokens.items() if day >= self.today - 1}

    def save(self, path: Path) -> None:
        """Replace the file in one step, readable by its owner alone."""
        descriptor, temporary = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(_FILE.dump_json(self))
                file.flush()
                os.fsync(file.fileno())
            Path(temporary).replace(path)
        finally:
            Path(temporary).unlink(missing_ok=True)


_FILE: TypeAdapter[Any] = TypeAdapter(Diary)


def load_diary(path: Path) -> Diary:
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise DiaryError(f"{path} is too large to be a diary")
        diary: Diary = _FILE.validate_json(path.read_bytes())
    except OSError as error:
        raise DiaryError(f"cannot read {path}: {error.strerror}") from error
    except ValidationError as error:
        first = error.errors()[0]
        if first["loc"] == ("format",) and first["type"] == "literal_error":
            raise DiaryError(f"{path} has diary format {first['input']!r}, which needs a later twohop") from error
        raise DiaryError(f"{path} is not a whole diary: {'.'.join(map(str, first['loc']))} {first['msg']}") from error
    return diary
