"""Calling a strategy's functions for many phones in one compiled loop.

The functions are passed by address, so that these loops are compiled once for all strategies, and cached.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np

from twohop_device import Draft, Mail, View
from twohop_device.engine import MODEL, NO_MAIL, OWNER, Record, checked_score, choose_days, inlined, kernel

from .._arrays import Floats, Integers, People, Records
from .._contacts.window import Links
from .array_boards import Inbox, Said


class Everyone(NamedTuple):
    """Everybody's `View`."""

    today: int
    owners: Records
    model: Record
    cases: Inbox
    relayed: Inbox


def call_send(
    send: Callable[[View, Draft], None],
    everyone: Everyone,
    people: People,
    said: Said,
    links: Links,
    room: Integers,
    draft: Draft,
) -> tuple[Integers, int]:
    """Let these phones speak, each with room for so many envelopes. Returns what each sent, and how many wait."""
    sent, due = np.zeros(len(people), np.int64), np.zeros(len(draft), np.int64)
    signature = numba.void(_view_type(), numba.float64[:, ::1])
    deferred = _call(_send_all, send, signature, everyone, people, said, links, room, draft, due, sent)
    return sent, deferred


def call_score(score: Callable[[View], float], everyone: Everyone, people: People) -> Floats:
    scores = np.empty(len(people))
    _call(_score_all, score, numba.float64(_view_type()), everyone, people, scores)
    return scores


def call_estimate(estimate: Callable[[View], int], everyone: Everyone, people: People) -> None:
    _call(_estimate_all, estimate, numba.int64(_view_type()), everyone, people)


@cache
def _view_type() -> Any:
    return numba.typeof(View(0, np.zeros(1, OWNER)[0], np.zeros(1, MODEL)[0], NO_MAIL, NO_MAIL))


def _call(loop: Any, function: Any, signature: Any, *arguments: Any) -> Any:
    if not loop.signatures:
        loop.compile((numba.types.FunctionType(signature), *map(numba.typeof, arguments)))
        loop.disable_compile()
    return loop(_address_of(function, signature), *arguments)


@cache
def _address_of(function: Any, signature: Any) -> Any:
    function.compile(signature)
    return function


@inlined
def _view(everyone: Everyone, person: int) -> View:
    cases, relayed = everyone.cases, everyone.relayed
    return View(
        everyone.today,
        everyone.owners[person],
        everyone.model,
        Mail(cases.letters[cases.offsets[person] : cases.offsets[person + 1]], cases.values),
        Mail(relayed.letters[relayed.offsets[person] : relayed.offsets[person + 1]], relayed.values),
    )


@kernel
def _score_all(score: Callable[[View], float], everyone: Everyone, people: People, scores: Floats) -> None:
    for index in range(len(people)):
        scores[index] = checked_score(score(_view(everyone, people[index])))


@kernel
def _estimate_all(estimate: Callable[[View], int], everyone: Everyone, people: People) -> None:
    for person in people:
        everyone.owners[person].infection_day = estimate(_view(everyone, person))


@kernel
def _send_all(
    send: Callable[[View, Draft], None],
    everyone: Everyone,
    people: People,
    said: Said,
    links: Links,
    room: Integers,
    draft: Draft,
    due: Integers,
    sent: Integers,
) -> int:
    days, width = draft.shape
    deferred = 0
    for index in range(len(people)):
        person = people[index]
        standing = np.int64(said.standing[person])
        for ago in range(days):
            row, stands = person * days + said.rows[ago], (standing >> ago) & 1
            for field in range(width):
                draft[ago, field] = said.values[row, field] if stands else 0.0
        send(_view(everyone, person), draft)
        for ago in range(days):
            row, stands = person * days + said.rows[ago], (standing >> ago) & 1
            changed = False
            for field in range(width):
                changed |= draft[ago, field] != (said.values[row, field] if stands else 0.0)
            slot = links.slots[ago]
            due[ago] = links.spans[person, slot, 1] - links.spans[person, slot, 0] if changed else -1
        deferred += choose_days(due, room[index], said.ranges, draft)
        for ago in range(days):
            if due[ago] >= 0:
                sent[index] += due[ago]
                row, says_something = person * days + said.rows[ago], False
                for field in range(width):
                    said.values[row, field] = draft[ago, field]
                    says_something |= draft[ago, field] != 0
                standing = (standing & ~(1 << ago)) | (says_something << ago)
        said.standing[person] = standing
    return deferred
