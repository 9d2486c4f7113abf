"""Getting blocking work off the event loop, and gathering writes so that many share one wait for the disk."""

import asyncio
from collections import deque
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar, TypeVarTuple

from ._spending import Outcome

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")
_Waiting = deque[tuple[bytes, asyncio.Future[Outcome]]]
_THREADS = 8
_BATCH_REQUESTS = 128
_BATCH_BYTES = 4 << 20


class Dispatcher:
    """With `inline`, work is done on the loop: quicker, if it never waits for a disk or another process."""

    def __init__(self, *, inline: bool) -> None:
        self._threads = None if inline else ThreadPoolExecutor(_THREADS, "twohop")
        self._queues: dict[Hashable, tuple[_Waiting, asyncio.Task[None]]] = {}

    async def call(self, work: Callable[[*_Arguments], _Result], *arguments: *_Arguments) -> _Result:
        if self._threads is None:
            return work(*arguments)
        return await asyncio.get_running_loop().run_in_executor(self._threads, work, *arguments)

    async def gather(self, key: Hashable, settle: Callable[[Sequence[bytes]], list[Outcome]], body: bytes) -> Outcome:
        """Settle a body along with all others of its key that come while the batch before is being written.

        Each key has a queue of its own, so a flood on one round holds up no other.
        """
        if self._threads is None:
            return settle([body])[0]
        if key not in self._queues:
            waiting: _Waiting = deque()
            self._queues[key] = waiting, asyncio.create_task(self._drain(key, waiting, settle))
        answer: asyncio.Future[Outcome] = asyncio.get_running_loop().create_future()
        self._queues[key][0].append((body, answer))
        return await answer

    def close(self) -> None:
        if self._threads is not None:
            self._threads.shutdown()

    async def _drain(
        self, key: Hashable, waiting: _Waiting, settle: Callable[[Sequence[bytes]], list[Outcome]]
    ) -> None:
        try:
            while waiting:
                bodies, answers = _take_batch(waiting)
                outcomes: Sequence[Outcome | Exception]
                try:
                    outcomes = await self.call(settle, bodies)
                except Exception as error:
                    outcomes = [error] * len(bodies)
                for answer, outcome in zip(answers, outcomes, strict=True):
                    if answer.cancelled():
                        continue
                    if isinstance(outcome, Exception):
                        answer.set_exception(outcome)
                    else:
                        answer.set_result(outcome)
        finally:
            del self._queues[key]


def _take_batch(waiting: _Waiting) -> tuple[list[bytes], list[asyncio.Future[Outcome]]]:
    bodies: list[bytes] = []
    answers = []
    size = 0
    while waiting and len(bodies) < _BATCH_REQUESTS and size < _BATCH_BYTES:
        body, answer = waiting.popleft()
        bodies.append(body)
        answers.append(answer)
        size += len(body)
    return bodies, answers
