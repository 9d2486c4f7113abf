"""Keeping a phone's wallet filled."""

from collections.abc import Callable, Sequence

from twohop_protocol import CASES, Batch, TokenRequest, allowance_batches, allowance_start, case_batches, pick_key

from ._client import BrokerClient, Refused
from ._diary import Diary
from ._traffic import Traffic


class Purse:
    """The tokens of one diary."""

    def __init__(self, diary: Diary, traffic: Traffic) -> None:
        self._diary = diary
        self._traffic = traffic
        # The broker answers a request again only if it is the same, and the library cannot save its blinds to a file.
        self._unanswered: dict[str, TokenRequest] = {}

    @property
    def is_case(self) -> bool:
        """Whether a lab's code covers today."""
        issued = self._diary.wallet.lab_day
        return issued is not None and self._diary.today <= issued + self._diary.parameters.case_days

    def held(self, purpose: str, day: int) -> list[bytes]:
        """The unspent tokens, as a list to take from and put back into."""
        return self._diary.wallet.tokens.setdefault(day, {}).setdefault(purpose, [])

    def refill(self, broker: BrokerClient, checkpoint: Callable[[], None]) -> None:
        """The broker issues tokens only once, so `checkpoint` is called as soon as they have come."""
        wallet, parameters = self._diary.wallet, self._diary.parameters
        start = allowance_start(parameters, self._diary.today)
        if wallet.allowance_day != start:
            try:
                self.buy(broker, f"/allowances/{start}", allowance_batches(parameters, start), wallet.enrolment_code)
            except Refused as refusal:
                # They went to a run of the app that died before it could save them.
                if refusal.code != "already-issued":
                    raise
            wallet.allowance_day = start
            checkpoint()
        if wallet.lab_code is not None and wallet.lab_day is not None:
            code, wallet.lab_code = wallet.lab_code, None
            try:
                if self.is_case and (batches := case_batches(parameters, wallet.lab_day)):
                    self.buy(broker, "/case-tokens", batches, code)
            except Refused:
                # A mistyped or used code is reported once, and must not block every later contact with the broker.
                if not self.held(CASES, self._diary.today):
                    wallet.lab_day = None
                raise
            except BaseException:
                wallet.lab_code = code
                raise
            checkpoint()

    def buy(
        self, broker: BrokerClient, path: str, batches: Sequence[Batch], code: str | None, prefix: bytes = b""
    ) -> None:
        keys = {day: broker.keys(day) for day in dict.fromkeys(batch.day for batch in batches)}
        request = self._unanswered.get(path)
        if request is None or request.batches != batches:
            request = self._unanswered[path] = TokenRequest(batches)
        try:
            response = broker.post(path, prefix + request.body, code)
        except Refused:
            del self._unanswered[path]
            raise
        del self._unanswered[path]
        public = [pick_key(self._diary.parameters, keys[batch.day], batch.purpose) for batch in batches]
        for batch, tokens in zip(batches, request.finish(response, public), strict=True):
            self.held(batch.purpose, batch.day).extend(tokens)
        self._traffic.upload_bytes += len(prefix) + len(request.body)
        self._traffic.download_bytes += len(response) + sum(map(len, keys.values()))
