"""The array engine's boards: what every phone has said, and the mail that this makes for every other.

A phone says one thing to all its links of a day, so a board is one row for each phone and day. Whoever has been online
since holds exactly that row, and nobody else is asked for a score; so mail need not be stored, only looked up.
"""

from typing import NamedTuple

import numpy as np

from twohop_device.engine import LETTER, blank_draft, kernel, ranges_of
from twohop_protocol import Board

from .._arrays import Floats, Integers, People, Records
from .._contacts.window import Links, LinkWindow


class Inbox(NamedTuple):
    """Everybody's `Mail`. A person's letters lie between `offsets[person]` and `offsets[person + 1]`."""

    offsets: Integers
    letters: Records
    values: Floats


class Said(NamedTuple):
    values: Floats
    """The payload for a person's links of `ago` days ago is row `person * len(rows) + rows[ago]`."""
    rows: Integers
    standing: Integers
    """Bit k is set if the person has something standing with their links of k days ago. Other rows are stale."""
    ranges: Floats


def empty_inbox(population: int) -> Inbox:
    return Inbox(np.zeros(population + 1, np.int64), np.zeros(0, LETTER), np.zeros((0, 1)))


class ArrayBoard:
    def __init__(self, board: Board, window: LinkWindow) -> None:
        self.board = board
        self.draft = blank_draft(board)
        days, width = self.draft.shape
        self.said = Said(
            np.zeros((window.population * days, width)),
            np.arange(days),
            np.zeros(window.population, np.uint32),
            ranges_of(board),
        )
        self.tokens = np.zeros(window.population, np.int32)
        self._window = window
        self._today = 0
        self._letters = np.empty(0, LETTER)
        self._inbox: Inbox | None = None

    def begin_day(self, day: int) -> None:
        days = len(self.draft)
        self._today = day
        self.said.rows[:] = (day - np.arange(days)) % days
        self.said.standing[:] = (self.said.standing << 1) & ((1 << days) - 1)
        self.tokens.fill(self.board.allowance)
        self.changed()

    def changed(self) -> None:
        self._inbox = None

    def inbox(self) -> Inbox:
        if self._inbox is None:
            senders = np.flatnonzero(self.said.standing != 0)
            links = self._window.load(senders, self.board.reach)
            cursors = np.zeros((self._window.population, 2), np.int32)
            offsets = np.empty(self._window.population + 1, np.int64)
            _count_letters(self.said, links, senders, cursors, offsets)
            if offsets[-1] > len(self._letters):
                self._letters = np.empty(2 * offsets[-1], LETTER)
            _write_letters(self.said, links, senders, self._today, self.board.tagged, cursors, self._letters)
            self._inbox = Inbox(offsets, self._letters, self.said.values)
        return self._inbox


@kernel
def _count_letters(said: Said, links: Links, senders: People, cursors: Integers, offsets: Integers) -> None:
    """Leaves in `cursors`, for each person, where their letters begin and that they have had no sender yet."""
    for sender in senders:
        for ago in range(len(said.rows)):
            if (said.standing[sender] >> ago) & 1:
                slot = links.slots[ago]
                for row in range(links.spans[sender, slot, 0], links.spans[sender, slot, 1]):
                    cursors[links.pool[slot, row].other, 0] += 1
    offsets[0] = 0
    for person in range(len(cursors)):
        offsets[person + 1] = offsets[person] + cursors[person, 0]
        cursors[person, 0], cursors[person, 1] = offsets[person], -1


@kernel
def _write_letters(
    said: Said, links: Links, senders: People, today: int, tagged: bool, cursors: Integers, letters: Records
) -> None:
    days = len(said.rows)
    for sender in senders:
        for ago in range(days - 1, -1, -1):
            if (said.standing[sender] >> ago) & 1:
                slot, payload = links.slots[ago], sender * days + said.rows[ago]
                for row in range(links.spans[sender, slot, 0], links.spans[sender, slot, 1]):
                    link = links.pool[slot, row]
                    letter = letters[cursors[link.other, 0]]
                    letter.row, letter.day, letter.dose = payload, today - ago, link.dose
                    letter.encounters, letter.household = link.encounters, link.household
                    letter.same_sender = tagged & (cursors[link.other, 1] == sender)
                    cursors[link.other, 0] += 1
                    cursors[link.other, 1] = sender
