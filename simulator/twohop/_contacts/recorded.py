"""Encounters from a user's file, as a network whose days repeat."""

from typing import NamedTuple

import numpy as np

from twohop_device import STANDARD_SECONDS
from twohop_device.engine import MOST_ENCOUNTERS, dose_of, kernel

from .._arrays import Integers, Mask, People, Records
from .._errors import TwohopError
from .network import ABSENT, FREE, LINK, Network


class EncounterList(NamedTuple):
    """A row for each encounter. Days count from 0, and people are indices."""

    day: Integers
    one: Integers
    other: Integers
    household: Mask
    seconds: Integers


class RecordedNetwork(Network):
    def __init__(
        self, rows: EncounterList, age_group: Integers, household_weight: float, days: int, reach: int
    ) -> None:
        """The encounters repeat every `days` days."""
        super().__init__(age_group, reach)
        dose = dose_of(rows.seconds, rows.household, household_weight)
        self.mean_encounters = np.full(3, 2 * dose.sum() / STANDARD_SECONDS / (self.population * days))
        order = np.argsort(rows.day, kind="stable")
        bounds = np.searchsorted(rows.day[order], np.arange(days + 1))
        self._rows, self._dose = rows, dose
        self._of_day = np.split(order, bounds[1:])[:days]
        self._sides: dict[int, tuple[Integers, Records]] = {}
        self.most_links = 2 * int(np.diff(bounds).max())

    def links(self, day: int, people: People, out: Records) -> Integers:
        recorded_day = day % len(self._of_day)
        if recorded_day not in self._sides:
            self._sides[recorded_day] = self._both_sides(self._of_day[recorded_day])
        offsets = np.zeros(len(people) + 1, np.int64)
        _write_links(*self._sides[recorded_day], self.presence_on(day), people, out, offsets)
        return offsets

    def _both_sides(self, chosen: Integers) -> tuple[Integers, Records]:
        """Whose each part is, and the parts: for each pair, one for meetings at home and one for the rest."""
        one, other = self._rows.one[chosen].astype(np.int64), self._rows.other[chosen].astype(np.int64)
        pairs = np.concatenate([one * self.population + other, other * self.population + one])
        keys, part, counts = np.unique(2 * pairs + np.tile(self._rows.household[chosen], 2), False, True, True)
        if counts.max(initial=0) > MOST_ENCOUNTERS // 2:
            raise TwohopError(f"one pair meets {counts.max():,} times in a day; the limit is {MOST_ENCOUNTERS // 2:,}")
        parts = np.zeros(len(keys), LINK)
        owner, parts["other"] = np.divmod(keys // 2, self.population)
        parts["household"], parts["encounters"] = keys % 2, counts
        parts["dose"] = np.bincount(part, np.tile(self._dose[chosen], 2), len(keys))
        return owner.astype(np.int32), parts


@kernel
def _write_links(
    owner: Integers, parts: Records, presence: Integers, people: People, out: Records, offsets: Integers
) -> None:
    end = 0
    for index in range(len(people)):
        person, start = people[index], end
        row = np.searchsorted(owner, person)
        while row < len(owner) and owner[row] == person:
            part = parts[row]
            row += 1
            least_present = max(presence[person], presence[part.other])
            if least_present == ABSENT or (least_present != FREE and not part.household):
                continue
            if end > start and out[end - 1].other == part.other:
                out[end - 1].dose += part.dose
                out[end - 1].encounters += part.encounters
                out[end - 1].household |= part.household
            else:
                out[end] = part
                end += 1
        offsets[index + 1] = end
