"""The simulated town's encounters, worked out on demand, so that a small outbreak in a large town costs little."""

from typing import NamedTuple

import numpy as np

from twohop_device import STANDARD_SECONDS
from twohop_device.engine import dose_of, inlined, kernel

from .._arrays import Integers, People, Records
from .._curves import AGE_CLASS
from .._errors import TwohopError
from .._random import Key, draw, key_of, uniform
from .._scenario import Scenario
from .layout import Layout, lay_out
from .network import ABSENT, FREE, Network
from .pairing import Pairing, pairing_of, partner_slot

_MOST_LINKS = 500_000_000
_BUCKETS = 2048


class _Day(NamedTuple):
    presence: Integers
    second_partner: Integers
    """For a slot whose partner stayed away, the person whom it met instead, or -1. Other entries are stale."""
    work_key: Key
    pairing: Pairing
    work_threshold: np.uint64
    home_dose: int


class TownNetwork(Network):
    def __init__(self, scenario: Scenario, seed: int, reach: int) -> None:
        town, population = scenario.town, scenario.world.population
        if population * (max(town.work_neighbours) + max(town.random_mean)) > _MOST_LINKS:
            raise TwohopError(f"this town could have over {_MOST_LINKS:,} links a day; lower world.population")
        layout = self._layout = lay_out(town, population, seed)
        super().__init__(layout.age_group, reach)
        self._seed = seed
        self._work_share = town.work_daily_share
        self._home_dose = int(dose_of(STANDARD_SECONDS, True, scenario.world.household_weight))
        self._second_partner = np.empty((reach + 1, len(layout.slot_owner)), np.int32)
        self._orphans = np.empty(len(layout.slot_owner), np.int32)
        self._days: dict[int, _Day] = {}

        housemates = np.diff(layout.household_start)[layout.household] - 1
        colleagues, slots = np.diff(layout.work_start), np.diff(layout.slot_start)
        weight = scenario.world.household_weight * housemates + self._work_share * colleagues + slots
        age_class = AGE_CLASS[layout.age_group]
        self.mean_encounters = np.bincount(age_class, weight, 3) / np.maximum(np.bincount(age_class, minlength=3), 1)
        self.most_links = int((housemates + colleagues + slots).sum())
        self._met = np.empty((housemates + colleagues + slots).max() + 2, np.int32)

    def begin_day(self, day: int, presence: Integers) -> None:
        super().begin_day(day, presence)
        self._days.pop(day - self.reach - 1, None)
        self._days[day] = _Day(
            self.presence_on(day),
            self._second_partner[day % (self.reach + 1)],
            key_of(self._seed, "work", day),
            pairing_of(key_of(self._seed, "slots", day), len(self._layout.slot_owner)),
            np.uint64(int(self._work_share * 2**63)),
            self._home_dose,
        )
        withdrawn = np.flatnonzero(presence != FREE)
        _pair_orphans(self._layout, self._days[day], withdrawn, key_of(self._seed, "orphans", day), self._orphans)

    def links(self, day: int, people: People, out: Records) -> Integers:
        offsets = np.zeros(len(people) + 1, np.int64)
        _write_links(self._layout, self._days[day], people, out, offsets, self._met, np.full(_BUCKETS, -1, np.int32))
        return offsets


@kernel
def _pair_orphans(layout: Layout, day: _Day, withdrawn: People, key: Key, orphans: Integers) -> None:
    """Pair at random the slots whose partners are in quarantine, in hospital or dead."""
    count = 0
    for person in withdrawn:
        for slot in range(layout.slot_start[person], layout.slot_start[person + 1]):
            partner = partner_slot(day.pairing, slot)
            if partner >= 0 and day.presence[layout.slot_owner[partner]] == FREE:
                place = int(uniform(key, partner) * (count + 1))
                orphans[count] = orphans[place]
                orphans[place] = partner
                count += 1
    for index in range(count):
        day.second_partner[orphans[index]] = layout.slot_owner[orphans[index ^ 1]] if index ^ 1 < count else -1


@kernel
def _write_links(
    layout: Layout, day: _Day, people: People, out: Records, offsets: Integers, met: Integers, seen: Integers
) -> None:
    """Every candidate is written to `met`, but counted only if they did meet: a branch would be mispredicted."""
    end = 0
    for index in range(len(people)):
        person, count = people[index], np.uint64(0)
        if day.presence[person] != ABSENT:
            home = layout.household[person]
            for housemate in _between(layout.household_start, home):
                met[count] = housemate
                count += np.uint64((np.int64(housemate) != person) & (day.presence[housemate] != ABSENT))
        at_home = count
        if day.presence[person] == FREE:
            for row in _between(layout.work_start, person):
                colleague = met[count] = np.uint32(layout.work[row, 0])
                is_live = draw(day.work_key, layout.work[row, 1]) >> np.uint64(1) < day.work_threshold
                count += np.uint64(is_live & (day.presence[colleague] == FREE))
            for slot in range(layout.slot_start[person], layout.slot_start[person + 1]):
                partner = partner_slot(day.pairing, slot)
                if partner >= 0:
                    stranger, instead = layout.slot_owner[partner], day.second_partner[slot]
                    other = met[count] = stranger if day.presence[np.uint32(stranger)] == FREE else instead
                    count += np.uint64((other >= 0) & (other != person))

        start = end
        for encounter in range(count):
            other, dose = met[encounter], day.home_dose if encounter < at_home else STANDARD_SECONDS
            # `seen` holds the last link to anybody with these low bits. Repeats are rare, so it spares most searches.
            link, bucket = end, np.uint32(other) % np.uint32(_BUCKETS)
            if seen[bucket] >= start:
                link = start
                while link < end and out[link].other != other:
                    link += 1
            if link == end:
                new = out[np.uint64(end)]
                new.other, new.dose, new.encounters, new.household = other, dose, 1, encounter < at_home
                seen[bucket] = end
                end += 1
            else:
                out[link].dose += dose
                out[link].encounters += 1
        offsets[index + 1] = end


@inlined
def _between(starts: Integers, index: int) -> range:
    return range(np.uint64(starts[index]), np.uint64(starts[index + 1]))
