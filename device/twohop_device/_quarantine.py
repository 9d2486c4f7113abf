"""When a contact is asked to stay at home. The rules work on one phone's `STAY`, and on a column of everybody's."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from twohop_protocol import SYMPTOMS, VERDICTS, Board, QuarantineRules

from ._view import NEVER

STAY = np.dtype([(name, "i4") for name in ("symptom_day", "told_day", "release_day", "until", "contact_day")])
"""A case first had something to tell its contacts on `told_day`, and lets them out after `release_day`.

A contact stays at home through `until`, whatever happens, and for the full days after `contact_day` unless an exit test
is negative.
"""

FIRST_CLAIM = 1e6
"""Added to the bid for an exit test."""
_HELD = -NEVER

Stays = Any


def new_stays(count: int) -> NDArray[Any]:
    return np.full(count, NEVER, STAY)


def cluster_boards(rules: QuarantineRules | None, reach: int) -> tuple[Board, ...]:
    """Each has one round a day, in this order. A verdict is the days at home after the link's own."""
    if rules is None or rules.contacts != "rbq":
        return ()
    return Board(name=SYMPTOMS, reach=reach, ranges=((0, 1),)), Board(
        name=VERDICTS, reach=reach, ranges=((0, rules.days),)
    )


def judge(rules: QuarantineRules, stays: Stays, today: int, has_heard_of_symptoms: Any) -> None:
    """For cases who have told their contacts. A verdict is final."""
    stays["told_day"] = np.where(stays["told_day"] == NEVER, today, stays["told_day"])
    is_due = (stays["release_day"] == NEVER) & (today + 1 >= stays["told_day"] + rules.observation_days)
    stays["release_day"] = np.where(is_due, np.where(has_heard_of_symptoms, _HELD, today + 1), stays["release_day"])


def verdict(rules: QuarantineRules, release_day: Any, link_day: Any) -> Any:
    """For a link that is newer than the release, the least that is not silence."""
    return np.clip(release_day - link_day, 0.5, rules.days)


def last_day_at_home(rules: QuarantineRules, today: int, link_day: Any, verdict_or_zero: Any) -> Any:
    """Under rbq, for a link with a case. Until the verdict comes, the contact waits from day to day."""
    waiting = np.minimum(today + 1, link_day + rules.days)
    return np.where(verdict_or_zero > 0, link_day + np.floor(verdict_or_zero).astype(int), waiting)


def _awaits_the_full_term(rules: QuarantineRules, stays: Stays, last_negative: Any, today: int) -> Any:
    is_cleared = rules.exit_test & (last_negative > stays["contact_day"])
    return (today < stays["contact_day"] + rules.days) & ~is_cleared


def is_home_tomorrow(rules: QuarantineRules, stays: Stays, last_negative: Any, today: int) -> Any:
    return (today < stays["until"]) | _awaits_the_full_term(rules, stays, last_negative, today)


def wants_exit_test(rules: QuarantineRules, stays: Stays, last_negative: Any, today: int) -> Any:
    """Only if a negative result would let the owner out tomorrow."""
    could_leave = (stays["until"] <= today) & (stays["contact_day"] < today)
    return rules.exit_test & could_leave & _awaits_the_full_term(rules, stays, last_negative, today)
