"""Keeping a phone's wallet filled."""

from collections.abc import Sequence

from twohop_protocol import CASES
from twohop_protocol._wire import (
    TICKET,
    Batch,
    ResumableRequest,
    TokenRequest,
    allowance_batches,
    allowance_start,
    case_batches,
    pick_key,
)

from ._client import BrokerClient, Refused
from ._diary import Diary, Order, Save
from ._traffic import Traffic


class Purse:
    """The tokens of one diary.

    The broker issues tokens once, but answers the very same request again. So a request is kept until its answer has
    been checked: in the diary if that is being saved, and otherwise in memory, which is much quicker.
    """

    def __init__(self, diary: Diary, traffic: Traffic) -> None:
        self._diary = diary
        self._traffic = traffic
        self._unsaved: dict[str, TokenRequest] = {}

    @property
    def is_case(self) -> bool:
        """Whether a lab's code covers today."""
        issued = self._diary.wallet.lab_day
        return issued is not None and self._diary.today <= issued + self._diary.parameters.case_days

    def held(self, purpose: str, day: int) -> list[bytes]:
        """The unspent tokens, as a list to take from and put back into."""
        return self._diary.wallet.tokens.setdefault(day, {}).setdefault(purpose, [])

    def refill(self, broker: BrokerClient, save: Save) -> None:
        wallet, parameters = self._diary.wallet, self._diary.parameters
        start = allowance_start(parameters, self._diary.today)
        if wallet.allowance_day != start:
            batches = allowance_batches(parameters, start)
            try:
                self._buy(broker, save, "allowance", f"/allowances/{start}", batches, wallet.enrolment_code)
            except Refused as refusal:
                # They went to another copy of this diary, or to a run that did not save.
                if refusal.code != "already-issued":
                    raise
            wallet.allowance_day = start
        if wallet.lab_code is not None and wallet.lab_day is not None:
            try:
                if self.is_case and (batches := case_batches(parameters, wallet.lab_day)):
                    self._buy(broker, save, CASES, "/case-tokens", batches, wallet.lab_code)
            except Refused:
                # A mistyped or used code is reported once, and must not block every later contact with the broker.
                wallet.lab_code = None
                if not self.held(CASES, self._diary.today):
                    wallet.lab_day = None
                raise
            wallet.lab_code = None
            self._drop(CASES)

    def claim_ticket(self, broker: BrokerClient, save: Save, bid_token: bytes) -> None:
        today = self._diary.today
        self._buy(broker, save, TICKET, f"/tickets/{today}", [Batch(TICKET, today, 1)], None, bid_token)

    def _buy(
        self,
        broker: BrokerClient,
        save: Save,
        kind: str,
        path: str,
        batches: Sequence[Batch],
        code: str | None,
        prefix: bytes = b"",
    ) -> None:
        keys = {day: broker.keys(day) for day in dict.fromkeys(batch.day for batch in batches)}
        request = self._request(kind, batches, save)
        try:
            response = broker.post(path, prefix + request.body, code)
        except Refused:
            self._drop(kind)
            raise
        public = [pick_key(self._diary.parameters, keys[batch.day], batch.purpose) for batch in batches]
        for batch, tokens in zip(batches, request.finish(response, public), strict=True):
            self.held(batch.purpose, batch.day).extend(tokens)
        self._drop(kind)
        self._traffic.upload_bytes += len(prefix) + len(request.body)
        self._traffic.download_bytes += len(response) + sum(map(len, keys.values()))

    def _request(self, kind: str, batches: Sequence[Batch], save: Save) -> TokenRequest | ResumableRequest:
        orders, day = self._diary.wallet.orders, batches[0].day
        if kind in self._unsaved and self._unsaved[kind].batches == batches:
            return self._unsaved[kind]
        secret = orders[kind].secret if kind in orders and orders[kind].day == day else None
        if save is None and secret is None:
            self._unsaved[kind] = TokenRequest(batches)
            return self._unsaved[kind]
        request = ResumableRequest(batches, secret)
        orders[kind] = Order(day, request.secret)
        if save:
            save()
        return request

    def _drop(self, kind: str) -> None:
        self._unsaved.pop(kind, None)
        self._diary.wallet.orders.pop(kind, None)
