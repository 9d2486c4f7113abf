"""The simulated town's encounters, worked out on demand, so that a small outbreak in a large town costs little."""

from typing import NamedTuple

import numpy as np

from twohop_device import STANDARD_SECONDS
from twohop_device.engine import dose_of, kernel

from .._arrays import Integers, People, Records
from .._curves import AGE_CLASS
from .._errors import TwohopError
from .._random import Key, draw, key_of, uniform
from .._scenario import Scenario
from .layout import Layout, lay_out
from .network import ABSENT, FREE, Network

_MOST_LINKS = 500_000_000


class _Day(NamedTuple):
    presence: Integers
    second_partner: Integers
    """For a slot whose partner stayed away, the person whom it met instead, or -1. Other entries are stale."""
    work_key: Key
    slot_key: Key
    work_share: float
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
        self.most_links = int((housemates + colleagues + slots).sum()) + 1

    def begin_day(self, day: int, presence: Integers) -> None:
        super().begin_day(day, presence)
        self._days.pop(day - self.reach - 1, None)
        self._days[day] = _Day(
            self.presence_on(day),
            self._second_partner[day % (self.reach + 1)],
            key_of(self._seed, "work", day),
            key_of(self._seed, "slots", day),
            self._work_share,
            self._home_dose,
        )
        withdrawn = np.flatnonzero(presence != FREE)
        _pair_orphans(self._layout, self._days[day], withdrawn, key_of(self._seed, "orphans", day), self._orphans)

    def links(self, day: int, people: People, out: Records) -> Integers:
        offsets = np.zeros(len(people) + 1, np.int64)
        _write_links(self._layout, self._days[day], people, out, offsets)
        return offsets


@kernel
def _scramble(key: Key, stage: int, half: int, size: int) -> int:
    """A keyed function of `half`, from 0 to `size` - 1."""
    return int(np.int64(((draw(key, 4 * half + stage) >> np.uint64(32)) * np.uint64(size)) >> np.uint64(32)))


@kernel
def _partner_slot(key: Key, slot: int, slots: int, bits: int) -> int:
    """Put the slots in a keyed order, and pair neighbours. Returns -1 for the odd one out.

    The order is a four-round Feistel network on a grid just larger than `slots`, repeated until it lands inside.
    """
    width, height = 1 << bits, (slots >> bits) + 1
    position = slot
    while True:
        row, column = position >> bits, position & (width - 1)
        for stage in (0, 2):
            column ^= _scramble(key, stage, row, width)
            row += _scramble(key, stage + 1, column, height)
            row -= height * (row >= height)
        position = (row << bits) | column
        if position < slots:
            break
    position ^= 1
    if position == slots:
        return -1
    while True:
        row, column = position >> bits, position & (width - 1)
        for stage in (2, 0):
            row -= _scramble(key, stage + 1, column, height)
            row += height * (row < 0)
            column ^= _scramble(key, stage, row, width)
        position = (row << bits) | column
        if position < slots:
            return position


@kernel
def _column_bits(slots: int) -> int:
    bits = 1
    while 1 << (2 * bits) < slots:
        bits += 1
    return bits


@kernel
def _pair_orphans(layout: Layout, day: _Day, withdrawn: People, key: Key, orphans: Integers) -> None:
    """Pair at random the slots whose partners are in quarantine, in hospital or dead."""
    slots = len(layout.slot_owner)
    bits = _column_bits(slots)
    count = 0
    for person in withdrawn:
        for slot in range(layout.slot_start[person], layout.slot_start[person + 1]):
            partner = _partner_slot(day.slot_key, slot, slots, bits)
            if partner >= 0 and day.presence[layout.slot_owner[partner]] == FREE:
                place = int(uniform(key, partner) * (count + 1))
                orphans[count] = orphans[place]
                orphans[place] = partner
                count += 1
    for index in range(count):
        day.second_partner[orphans[index]] = layout.slot_owner[orphans[index ^ 1]] if index ^ 1 < count else -1


@kernel
def _write_links(layout: Layout, day: _Day, people: People, out: Records, offsets: Integers) -> None:
    slots = len(layout.slot_owner)
    bits = _column_bits(slots)
    end = 0
    for index in range(len(people)):
        person, start = people[index], end
        if day.presence[person] != ABSENT:
            home = layout.household[person]
            for other in range(layout.household_start[home], layout.household_start[home + 1]):
                out[end].other = other
                end += (other != person) & (day.presence[other] != ABSENT)
        first_away = end
        if day.presence[person] == FREE:
            for row in range(layout.work_start[person], layout.work_start[person + 1]):
                other = layout.work[row, 0]
                out[end].other = other
                end += (uniform(day.work_key, layout.work[row, 1]) < day.work_share) & (day.presence[other] == FREE)
            for slot in range(layout.slot_start[person], layout.slot_start[person + 1]):
                partner = _partner_slot(day.slot_key, slot, slots, bits)
                if partner >= 0:
                    other = layout.slot_owner[partner]
                    other = other if day.presence[other] == FREE else day.second_partner[slot]
                    out[end].other = other
                    end += (other >= 0) & (other != person)
        end = _merge_encounters(out, start, first_away, end, day.home_dose)
        offsets[index + 1] = end


@kernel
def _merge_encounters(out: Records, start: int, first_away: int, stop: int, home_dose: int) -> int:
    """Turn a list of people met into links, in place, and return where they end."""
    end = start
    # Repeats are rare, so one bit for each residue of 64 spares nearly all searches.
    seen = 0
    for encounter in range(start, stop):
        other, at_home = out[encounter].other, encounter < first_away
        dose = home_dose if at_home else STANDARD_SECONDS
        link = end
        if (seen >> (other & 63)) & 1:
            link = start
            while link < end and out[link].other != other:
                link += 1
        seen |= 1 << (other & 63)
        if link == end:
            out[end].other, out[end].dose, out[end].encounters, out[end].household = other, dose, 1, at_home
            end += 1
        else:
            out[link].dose += dose
            out[link].encounters += 1
    return end
