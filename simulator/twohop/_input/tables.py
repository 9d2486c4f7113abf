"""What the three tables mean."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from twohop_device import NEVER, STANDARD_SECONDS, Severity

from .._arrays import Integers, Mask, Records
from .._contacts.recorded import EncounterList, RecordedNetwork
from .._engines.base import FINDING
from .._errors import TwohopError
from .._scenario import Scenario
from .csv import Source, Table

__all__ = ["Source", "Tables", "read_tables", "recorded_world"]

LONGEST_SPAN = 3660
_DAY_LIMIT = 1_000_000
_USUAL_AGE = 35
_SEVERITIES = {"": Severity.MILD} | {severity.name.lower(): severity for severity in Severity}


@dataclass(frozen=True)
class Tables:
    """People are numbered in the order of their ids, and days from `first_day`, so the order of rows cannot matter."""

    ids: Integers
    age_group: Integers
    has_app: Mask
    encounters: EncounterList
    findings: Records
    first_day: int

    def network(self, scenario: Scenario, days: int, reach: int) -> RecordedNetwork:
        network = RecordedNetwork(self.encounters, self.age_group, scenario.world.household_weight, days, reach)
        network.ids, network.may_have_app = self.ids, self.has_app
        return network


def recorded_world(scenario: Scenario, reach: int) -> RecordedNetwork:
    assert scenario.world.contacts is not None
    tables = read_tables(scenario.world.contacts, None, scenario.world.people)
    return tables.network(scenario, int(tables.encounters.day.max()) + 1, reach)


def read_tables(contacts: Source, tests: Source | None, people: Source | None) -> Tables:
    met = Table(contacts, "contacts", ("day", "a", "b"))
    tested = Table(
        pd.DataFrame(columns=["day", "id", "result"]) if tests is None else tests, "tests", ("day", "id", "result")
    )
    listed = Table(pd.DataFrame(columns=["id"]) if people is None else people, "people", ("id",))
    columns = [met.ids("a"), met.ids("b"), tested.ids("id"), listed.ids("id")]
    if not len(columns[0]):
        raise TwohopError(f"{met.name} has no rows")
    indices, ids = pd.factorize(np.concatenate(columns), sort=True)
    one, other, tested_person, listed_person = np.split(indices, np.cumsum([len(column) for column in columns[:-1]]))
    met.refuse(one == other, "b", "is the same person as a")
    listed.refuse(pd.Series(listed_person).duplicated().to_numpy(), "id", "is listed twice")

    met_day, test_day = (table.numbers("day", -_DAY_LIMIT, _DAY_LIMIT).astype(np.int64) for table in (met, tested))
    first_day = int(min(met_day.min(), test_day.min(initial=_DAY_LIMIT)))
    for table, days in ((met, met_day), (tested, test_day)):
        table.refuse(
            days - first_day >= LONGEST_SPAN, "day", f"is over {LONGEST_SPAN} days after the first, {first_day}"
        )
    seconds = np.rint(60 * met.numbers("duration", 0, 1440, STANDARD_SECONDS / 60, whole=False))
    encounters = EncounterList(met_day - first_day, one, other, met.text("place") == "household", seconds)

    age, has_app = np.full(len(ids), _USUAL_AGE), np.ones(len(ids), np.bool_)
    age[listed_person] = listed.numbers("age", 0, 130, _USUAL_AGE, whole=False)
    has_app[listed_person] = listed.choices("has_app", {"": 1, "1": 1, "0": 0})
    findings = _findings(tested, tested_person, test_day - first_day, first_day)
    return Tables(ids, np.minimum(age // 10, 8).astype(np.uint8), has_app, encounters, findings, first_day)


def _findings(table: Table, person: Integers, day: Integers, first_day: int) -> Records:
    findings = np.zeros(len(person), FINDING)
    findings["person"], result = person, findings["result"]
    result["sample_day"] = day
    result["positive"] = table.choices("result", {"positive": 1, "negative": 0})
    result["severity"] = table.choices("severity", _SEVERITIES)
    result["onset_day"] = np.where(table.choices("reason", {"": 1, "symptoms": 1, "risk": 0}), day, NEVER)
    infection_day = table.numbers("infection_day", -_DAY_LIMIT, _DAY_LIMIT, NEVER + first_day) - first_day
    table.refuse(infection_day > day, "infection_day", "is after the test")
    result["infection_day"] = infection_day
    return findings
