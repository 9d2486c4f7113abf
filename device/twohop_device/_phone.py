"""One phone and its daily routine. It reads no clock: the app says which day it is."""

import secrets
from collections.abc import Callable, Hashable, Iterable
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from twohop_protocol import (
    AGE_GROUPS,
    BID,
    CASES,
    RELAY,
    STATUS_BYTES,
    SYMPTOMS,
    TICKET,
    VERDICTS,
    Batch,
    Bid,
    Board,
    Parameters,
    Phase,
    Status,
    phase,
)

from . import _inbox, _outbox
from ._client import BrokerClient, BrokerError, Refused
from ._cluster import cases_to_warn, draft_verdicts, heed_mail
from ._diary import Diary, DiaryError, Entry, Link, Page, Wallet, load_diary
from ._purse import Purse
from ._quarantine import FIRST_CLAIM, is_home_tomorrow, new_stays, wants_exit_test
from ._radio import radio_for
from ._results import RESULT, Result, note_result
from ._strategy import Draft, PhoneStrategy, StrategyError, checked_score, functions_of
from ._traffic import Traffic
from ._view import (
    MOST_ENCOUNTERS,
    NEVER,
    NO_MAIL,
    STANDARD_SECONDS,
    Record,
    Severity,
    View,
    dose_of,
    new_owners,
)

_BOTH_BOARDS = (CASES, RELAY)
_shared_functions = lru_cache(maxsize=16)(functions_of)
"""A simulator's thousands of phones need only one copy of a strategy's constants."""


class LabCode(NamedTuple):
    """What a lab hands to a case, with the programme's day on which it did so."""

    code: str
    day: int


class Ticket(NamedTuple):
    """Buys one test, on its day or the next."""

    token: bytes
    day: int


class Phone:
    """A phone that holds only its own encounters.

    Each day, call `begin_day`, broadcast `beacon`, call `meet` for each encounter, and call `sync` in every step of
    the programme's day. Afterwards `risk()` is the owner's score, and `take_ticket()` says whether it won a test.
    """

    def __init__(self, diary: Diary, strategy: PhoneStrategy) -> None:
        """Use `Phone.install` or `Phone.load`."""
        if strategy.name != diary.parameters.strategy:
            raise StrategyError(f"the programme runs {diary.parameters.strategy!r}, not {strategy.name!r}")
        self.traffic = Traffic()
        self._diary = diary
        find = _shared_functions if isinstance(strategy, Hashable) else functions_of
        self._functions = find(strategy, diary.parameters.model)
        self._counts_encounters = strategy.counts_encounters
        self._rules = diary.parameters.model.quarantine
        self._owner = _with_fields(new_owners(np.array([diary.owner["age_group"]], np.uint8))[0], diary.owner)
        self._stay = _with_fields(new_stays(1)[0], diary.stay)
        self._heeded_day = NEVER
        self._radio = radio_for(diary.parameters, diary.today, diary.beacon_secret)
        self._purse = Purse(diary, self.traffic)
        self._synced_day = NEVER
        self._risk: tuple[tuple[int, int], float] | None = None

    @classmethod
    def install(
        cls,
        programme: str,
        parameters: Parameters,
        strategy: PhoneStrategy,
        *,
        enrolment_code: str,
        age_group: int,
        day: int,
        deviate: float | None = None,
    ) -> Self:
        """A new phone on `day`. `age_group` is the owner's decade, from 0 to 8. `begin_day` explains `deviate`."""
        if not 0 <= age_group < AGE_GROUPS:
            raise ValueError(f"age_group must be from 0 to {AGE_GROUPS - 1}, not {age_group}")
        owner = _as_fields(new_owners(np.array([age_group], np.uint8))[0])
        secret = radio_for(parameters, day).secret
        phone = cls(
            Diary(1, programme, parameters, owner, Wallet(enrolment_code), day, secret, installed=day), strategy
        )
        phone._open_page(deviate)
        return phone

    @classmethod
    def load(cls, path: str | PathLike[str], strategy: PhoneStrategy) -> Self:
        """Raises DiaryError if the file is missing, damaged or from a later release."""
        diary = load_diary(Path(path))
        try:
            return cls(diary, strategy)
        except (KeyError, ValueError, OverflowError) as error:
            raise DiaryError(f"{path} is not a whole diary: {error}") from error

    def save(self, path: str | PathLike[str]) -> None:
        self.diary.save(Path(path))

    @property
    def diary(self) -> Diary:
        """All that this phone stores."""
        self._diary.owner, self._diary.stay = _as_fields(self._owner), _as_fields(self._stay)
        return self._diary

    @property
    def beacon(self) -> bytes:
        """Today's beacon; under `gaen`, the first of `beacons`."""
        return self._radio.beacons[0]

    @property
    def beacons(self) -> list[bytes]:
        """What to broadcast today, each for an equal part of the day: one beacon, or under `gaen` 144."""
        return list(self._radio.beacons)

    def begin_day(self, day: int, *, deviate: float | None = None) -> None:
        """Replace the beacon, and forget what has left the window.

        `deviate` is the standard normal number behind the day's noise, if a board has any, and is random by default.
        """
        diary = self._diary
        if day < diary.today:
            raise ValueError(f"the phone is on day {diary.today}, and cannot go back to day {day}")
        if day > diary.today:
            diary.today, diary.entry = day, None
            diary.forget()
            self._replace_beacon()
            self._open_page(deviate)
            self._risk = None

    def meet(self, beacon: bytes, *, household: bool = False, seconds: float = STANDARD_SECONDS) -> None:
        """Record one encounter. Raises ProtocolError if the beacon is not a usable key."""
        if not seconds >= 0:
            raise ValueError(f"an encounter cannot last {seconds} seconds")
        dose = int(dose_of(seconds, household, self._diary.parameters.model.household_weight))
        self.record_link(beacon, dose, 1, household)

    def record_link(self, beacon: bytes, dose: int, encounters: int, household: bool) -> None:
        """Record several encounters with one beacon at once. `dose` is their sum of C * seconds."""
        send_key, receive_key = self._radio.link(beacon)
        page = self._diary.pages.get(self._diary.today) or self._diary.pages.setdefault(self._diary.today, Page())
        for link in page.links:
            if link.receive_key == receive_key:
                break
        else:
            for board in () if page.daily_key else page.said:
                page.owed.setdefault(board, len(page.links))
            page.links.append(link := Link(send_key, receive_key))
        if link.encounters + encounters <= MOST_ENCOUNTERS:
            link.dose += dose
            link.encounters += encounters
            link.household |= household
        self._risk = None

    def give_sample(self) -> None:
        """The owner is being tested: note when they would have been infected. Stale mail is not trusted for this."""
        if not self._owner["detected"]:
            fresh = self._synced_day == self._diary.today and self._diary.parameters.model.estimator == "estimated"
            self._owner["infection_day"] = self._functions.estimate(self._view(_BOTH_BOARDS)) if fresh else NEVER

    def learn(self, result: Result, code: LabCode | None = None) -> None:
        """Take in a result. Only with a lab's code can a case tell its contacts."""
        Severity(result.severity)
        note_result(self._owner, self._functions.model, self._diary.today, np.array([tuple(result)], RESULT)[0])
        if code is not None and self._owner["detected"]:
            self._diary.wallet.lab_code, self._diary.wallet.lab_day = code
        self._risk = None

    def notice_symptoms(self) -> None:
        """The owner's symptoms began today, whether or not they report them. Under rbq, this holds a cluster."""
        self._stay["symptom_day"] = self._diary.today

    def is_home_tomorrow(self) -> bool:
        """Whether the programme asks the owner, as somebody's contact, to stay at home."""
        rules = self._rules
        return bool(rules and is_home_tomorrow(rules, self._stay, self._owner["last_negative"], self._diary.today))

    def withdraw(self) -> None:
        """Take back a false positive. The next round of cases clears what was said, which affects later scores only."""
        self._owner["detected"] = False
        for name in ("detected_day", "infection_day", "onset_day", "sample_day"):
            self._owner[name] = NEVER
        self._stay["told_day"] = self._stay["release_day"] = NEVER
        self._risk = None

    def risk(self) -> float:
        """The owner's score, from the mail read so far. It is 0 once they are detected."""
        if self._risk is None or self._risk[0] != self._diary.last_read:
            view = self._view(_BOTH_BOARDS)
            asked = _has_mail(view) and not self._owner["detected"]
            if asked and self._counts_encounters:
                view = view._replace(encounters=self._diary.daily_encounters())
            self._risk = (self._diary.last_read, checked_score(float(self._functions.score(view))) if asked else 0.0)
        return self._risk[1]

    def take_ticket(self) -> Ticket | None:
        """Hand over a ticket that is still good, if the phone has won one."""
        for day in (self._diary.today - 1, self._diary.today):
            if tickets := self._diary.wallet.tokens.get(day, {}).get(TICKET):
                return Ticket(tickets.pop(), day)
        return None

    def sync(
        self,
        broker: BrokerClient,
        *,
        wants_test: bool = True,
        lottery: int | None = None,
        save_to: str | PathLike[str] | None = None,
        prefix_digits: int = 0,
    ) -> Status:
        """Read the mail, and do what the open step asks: send, bid, or collect a ticket. Safe to repeat.

        `lottery` breaks ties between equal scores, and is random by default. With `save_to`, the diary is saved before
        each upload or bid, after new tokens and at the end, so that a phone may die at any moment. `prefix_digits`,
        from 1 to 8, fetches only envelopes whose addresses begin as this phone's do, which leaks its contacts.

        Raises:
            BrokerError: the broker is out of reach or on another day. The next call carries on.
            ProtocolError: the broker sent something malformed.
        """
        if not 0 <= prefix_digits <= 8:
            raise ValueError(f"prefix_digits must be from 0 to 8, not {prefix_digits}")
        diary = self._diary
        if prefix_digits and diary.parameters.daily_keys:
            raise ValueError("daily keys have no addresses, so they cannot be fetched by prefix")
        status = broker.status()
        self.traffic.download_bytes += STATUS_BYTES
        if status.day != diary.today:
            raise BrokerError(f"the broker is on day {status.day}, and this phone on day {diary.today}")

        def checkpoint() -> None:
            if save_to is not None:
                self.save(save_to)

        _inbox.catch_up(diary, broker, status, self.traffic, prefix_digits)
        self._synced_day = diary.today
        self._purse.refill(broker, checkpoint)
        _outbox.deliver(diary, self._purse, broker, self.traffic)
        current = phase(diary.parameters, status.step)
        if current is not Phase.ROUND and self._rules is not None and self._heeded_day != diary.today:
            heed_mail(diary, self._rules, self._stay, self.risk())
            self._heeded_day = diary.today
        if current is Phase.ROUND:
            self._speak(broker, status, checkpoint)
        elif current is Phase.TICKETS:
            self._collect_ticket(broker, status)
        elif wants_test:
            self._bid(broker, status, lottery, checkpoint)
        checkpoint()
        return status

    def _replace_beacon(self) -> None:
        self._radio = radio_for(self._diary.parameters, self._diary.today)
        self._diary.beacon_secret = self._radio.secret

    def _open_page(self, deviate: float | None) -> None:
        diary = self._diary
        diary.pages[diary.today] = Page(
            daily_key=diary.beacon_secret if diary.parameters.daily_keys else b"",
            deviate=secrets.SystemRandom().gauss() if deviate is None else deviate,
        )

    def _view(self, boards: Iterable[str]) -> View:
        diary = self._diary
        mail = {board.name: _inbox.mail_of(diary, board) for board in diary.parameters.boards if board.name in boards}
        return View(diary.today, self._owner, self._functions.model, mail.get(CASES, NO_MAIL), mail.get(RELAY, NO_MAIL))

    def _speak(self, broker: BrokerClient, status: Status, checkpoint: Callable[[], None]) -> None:
        diary, board = self._diary, self._diary.parameters.board_of(status.step)
        # A second payload in one round would reuse a nonce.
        if diary.last_spoken >= status[:2]:
            return
        if board.name == SYMPTOMS:
            _outbox.seal_signal(diary, self._purse, status.step, cases_to_warn(diary, self._stay), self.traffic)
        elif (draft := self._draft(status.step, board)) is not None:
            _outbox.seal(diary, self._purse, status.step, draft, self.traffic)
        if diary.outbox:
            diary.last_spoken = status[:2]
            if board.daily_keys and board.name in diary.pages[diary.today].said:
                # Anybody could follow, or replay, the beacons of a key that is public.
                self._replace_beacon()
            checkpoint()
            _outbox.deliver(diary, self._purse, broker, self.traffic)

    def _draft(self, step: int, board: Board) -> Draft | None:
        diary = self._diary
        if board.name == VERDICTS and self._rules is not None:
            return draft_verdicts(diary, self._rules, self._stay)
        if board.name == CASES and not self._purse.is_case:
            return None
        _, send, reads = self._functions.rounds[step]
        view = self._view(reads)
        if not (self._purse.is_case or _has_mail(view) or _outbox.has_spoken(diary, board)):
            return _outbox.last_sent(diary, board) if board.cover else None
        draft = _outbox.last_sent(diary, board)
        if board.name == CASES and not self._owner["detected"]:
            draft[:] = 0
        else:
            send(view, draft)
        return draft

    def _offer(self) -> float:
        rules, owner = self._rules, self._owner
        if rules is None or owner["detected"]:
            return self.risk()
        return self.risk() + FIRST_CLAIM * bool(
            wants_exit_test(rules, self._stay, owner["last_negative"], self._diary.today)
        )

    def _bid(self, broker: BrokerClient, status: Status, lottery: int | None, checkpoint: Callable[[], None]) -> None:
        diary = self._diary
        if diary.entry is None:
            if (offer := self._offer()) == 0 or not (tokens := self._purse.held(BID, diary.today)):
                return
            diary.entry = Entry(Bid(offer, secrets.randbits(64) if lottery is None else lottery), tokens.pop())
        if diary.entry.placed or not diary.entry.bid.reaches(status.floor):
            return
        checkpoint()
        body = diary.entry.token + diary.entry.bid.encode()
        try:
            broker.post(f"/bids/{diary.today}", body)
        except Refused as refusal:
            if refusal.code not in ("not-open", "token-spent", "below-floor"):
                raise
        else:
            diary.entry.placed = True
            self.traffic.bids += 1
            self.traffic.upload_bytes += len(body)

    def _collect_ticket(self, broker: BrokerClient, status: Status) -> None:
        # A bid whose acknowledgement was lost may have won, so `placed` is not asked.
        entry, today = self._diary.entry, self._diary.today
        if entry is None or entry.settled or not status.floor.score or not entry.bid.reaches(status.floor):
            return
        try:
            self._purse.buy(broker, f"/tickets/{today}", [Batch(TICKET, today, 1)], None, prefix=entry.token)
        except Refused as refusal:
            if refusal.code not in ("not-open", "not-a-winner", "already-issued"):
                raise
        entry.settled = True


def _has_mail(view: View) -> bool:
    return bool(len(view.cases.letters) or len(view.relayed.letters))


def _as_fields(record: Record) -> dict[str, int]:
    return {name: int(record[name]) for name in record.dtype.names}


def _with_fields(record: Record, fields: dict[str, int]) -> Record:
    for name, value in fields.items():
        record[name] = value
    return record
