"""Calling a strategy's functions for many phones in one compiled loop.

The functions are passed by address, so that these loops are compiled once for all strategies, and cached.
"""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from twohop_device import Draft, Mail, View
from twohop_device._engine import (
    Record,
    Role,
    blur_payload,
    checked_score,
    choose_days,
    inlined,
    kernel,
    signature_of,
)

from .._arrays import Floats, Integers, People, Records
from .._hardware import in_parts, prefetch
from .array_mail import Inbox, Said

_COMPILING = threading.Lock()


class Everyone(NamedTuple):
    """Everybody's `View`."""

    today: int
    owners: Records
    model: Record
    cases: Inbox
    relayed: Inbox


class Speakers(NamedTuple):
    """The phones that are asked in a round, with a row or an entry for each."""

    people: People
    audiences: Integers
    deviates: Floats
    room: Integers
    """The envelopes that its tokens can carry."""


def call_send(
    send: Callable[[View, Draft], None], everyone: Everyone, speakers: Speakers, said: Said, draft: Draft
) -> tuple[Integers, int]:
    """Returns how many envelopes each speaker sent, and how many wait in all."""
    sent = np.zeros(len(speakers.people), np.int64)

    def speak(part: slice) -> int:
        scratch = np.empty_like(draft), np.empty(len(draft), np.uint64), np.empty(len(draft), np.int64)
        own = Speakers._make(column[part] for column in speakers)
        return int(_call(_send_all, "send", send, everyone, own, said, *scratch, sent[part]))

    return sent, sum(in_parts(speak, len(sent)))


def call_score(score: Callable[[View], float], everyone: Everyone, people: People, encounters: Floats) -> Floats:
    scores = np.empty(len(people))
    in_parts(
        lambda part: _call(_score_all, "score", score, everyone, people[part], encounters[part], scores[part]),
        len(people),
    )
    return scores


def call_estimate(estimate: Callable[[View], int], everyone: Everyone, people: People) -> None:
    _call(_estimate_all, "estimate", estimate, everyone, people)


def _call(loop: Any, role: Role, function: Any, *arguments: Any) -> Any:
    with _COMPILING:
        if not loop.signatures:
            loop.compile((numba.types.FunctionType(signature_of(role)), *map(numba.typeof, arguments)))
            loop.disable_compile()
    return loop(function, *arguments)


@inlined
def _view(everyone: Everyone, person: int, encounters: float) -> View:
    cases, relayed = everyone.cases, everyone.relayed
    return View(
        everyone.today,
        everyone.owners[person],
        everyone.model,
        Mail(cases.letters[cases.offsets[person] : cases.offsets[person + 1]], cases.values),
        Mail(relayed.letters[relayed.offsets[person] : relayed.offsets[person + 1]], relayed.values),
        encounters,
    )


@kernel
def _score_all(
    score: Callable[[View], float], everyone: Everyone, people: People, encounters: Floats, scores: Floats
) -> None:
    relayed = everyone.relayed
    for index in range(len(people)):
        soon = people[min(index + 1, len(people) - 1)]
        for letter in relayed.letters[relayed.offsets[soon] : relayed.offsets[soon + 1]]:
            prefetch(relayed.values, letter.row)
        scores[index] = checked_score(score(_view(everyone, people[index], encounters[index])))


@kernel
def _estimate_all(estimate: Callable[[View], int], everyone: Everyone, people: People) -> None:
    for person in people:
        everyone.owners[person].infection_day = estimate(_view(everyone, person, 0.0))


@kernel
def _send_all(
    send: Callable[[View, Draft], None],
    everyone: Everyone,
    speakers: Speakers,
    said: Said,
    draft: Draft,
    sources: Integers,
    due: Integers,
    sent: Integers,
) -> int:
    days, width = draft.shape
    people, audiences, deviates, room = speakers
    deferred, silence = 0, len(said.values) - 1
    for index in range(len(people)):
        person, soon = people[index], people[min(index + 3, len(people) - 1)]
        for ago in range(days):
            prefetch(said.values, said.rows[ago] + soon)
            prefetch(said.values, said.rows[ago] + soon + 1)
        standing = np.int64(said.standing[person])
        for ago in range(days):
            row = sources[ago] = np.uint64(said.rows[ago] + person if (standing >> ago) & 1 else silence)
            for field in range(width):
                draft[ago, field] = said.values[row, field]
        send(_view(everyone, person, 0.0), draft)
        for ago in range(days):
            row, changed = sources[ago], False
            if len(deviates):
                blur_payload(said.blur, draft[ago], said.values[row], deviates[index, ago])
            for field in range(width):
                changed |= draft[ago, field] != said.values[row, field]
            due[ago] = audiences[index, ago] if changed else -1
        waiting = choose_days(due, room[index], said.blur.ranges, draft)
        said.behind[person] = waiting > 0
        deferred += waiting
        for ago in range(days):
            if due[ago] >= 0:
                sent[index] += due[ago]
                row, says_something = np.uint64(said.rows[ago] + person), False
                for field in range(width):
                    said.values[row, field] = draft[ago, field]
                    says_something |= draft[ago, field] != 0
                standing = (standing & ~(1 << ago)) | (says_something << ago)
        said.standing[person] = standing
    return deferred
