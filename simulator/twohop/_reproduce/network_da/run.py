"""One run: the world and a method meet at each midnight."""

from typing import Literal, NamedTuple

import numpy as np

from ..._arrays import Floats, Mask, People
from ..._engines.base import luckiest
from ..._filters.ensemble import PUBLISHED_RATES
from ..._filters.equations import Equations
from ..._filters.evidence import Results
from ..._random import chance, draws, key_of
from ..._study.job import Record
from .meetings import ISOLATED, LOCKED_DOWN, NORMAL, STEPS, Mixing
from .methods import Assimilation, Bayes, Data, Day, Listing, Method, Users
from .network import Network, UserBase, build_network, choose_users, neighbours_without_the_app
from .published import DAYS, FIRST_DATA_DAY, FIRST_ISOLATION_DAY, FLAGGED, SCORED_DAYS
from .settings import Setup
from .world import World

MethodName = Literal["da", "bayes", "test_only", "tracing"]
FILTERS: tuple[MethodName, ...] = "da", "bayes"

REVISION = 1
"""Part of each run's key. Raise it when a seed's result changes."""
CURVE = sorted({FLAGGED, *np.geomspace(0.001, 1, 61).round(5).tolist()})
"""The shares of users flagged at which a filter's detection is recorded."""

_SENSOR_SHARE = 0.75
_SENSOR_QUALITY = 0.20, 0.98
_FLAGGED_DAYS, _LISTED_DAYS = 5, 14
_THRESHOLD_SHARES = {
    UserBase(): 1,
    UserBase(0.75): 1,
    UserBase(0.5): 0.5,
    UserBase(0.25): 0.25,
    UserBase(0.75, "random"): 0.25,
    UserBase(0.5, "random"): 0.25,
    UserBase(0.25, "random"): 0.1,
}
_LONGER_HOLD = {UserBase(0.25, "random"): 10}


class Errors(NamedTuple):
    """What a filter believes, over the truth."""

    transmission: float = 1.0
    periods: float = 1.0


class Arm(NamedTuple):
    method: MethodName | None = None
    tested: float = 0.0
    isolating: bool = False
    base: UserBase = UserBase()
    sensors: bool = False
    errors: Errors = Errors()
    lockdown_day: int | None = None
    threshold_factor: float = 1.0

    @property
    def only_watches(self) -> bool:
        return self.method is not None and not self.isolating


class Run(NamedTuple):
    setup: Setup
    arm: Arm
    seed: int

    @property
    def key(self) -> str:
        return f"{REVISION} {self.arm!r} {self.seed}"

    def carry_out(self) -> Record:
        arm, seed = self.arm, self.seed
        network = build_network(self.setup.world.population, seed)
        users = choose_users(network, arm.base, seed)
        world, mixing = World(network.fates, seed), Mixing(network, seed)
        method, strangers = self._method(network, users), neighbours_without_the_app(network, users)
        threshold, hold_days = self._rule()
        isolated_until = np.zeros(network.population, np.int64)
        daily: dict[str, list[int]] = {"infectious": [], "dead": [], "isolated": []}
        detection = {}
        for day in range(1 + (max(SCORED_DAYS) if arm.only_watches else DAYS)):
            if day:
                usual = NORMAL if arm.lockdown_day is None or day <= arm.lockdown_day else LOCKED_DOWN
                regime = np.where(isolated_until >= day, ISOLATED, usual)
                meetings = []
                for _ in range(STEPS):
                    meetings.append(mixing.meetings(world.step, regime, world.in_hospital))
                    world.spread(meetings[-1])
            if day and method is not None:
                outside = (strangers * mixing.usual_weight(regime[users])).astype(np.float32)
                data = self._gather(world, users, day) if day >= FIRST_DATA_DAY else None
                risks = method.risks(Day(meetings, outside if outside.any() else None, data))
                if arm.isolating and day >= FIRST_ISOLATION_DAY:
                    isolated_until[risks > threshold] = day + hold_days
                if arm.only_watches and day in SCORED_DAYS:
                    detection[str(day)] = self._detection(risks[users], world.infectious[users], users)
            for name, who in zip(daily, (world.infectious, world.dead, isolated_until > day), strict=True):
                daily[name].append(int(np.count_nonzero(who)))
        return {
            "population": network.population,
            "users": len(users),
            "infected": int(world.ever_infected.sum()),
            "dead_users": int(world.dead[users].sum()),
            "daily": daily,
            "detection": detection,
        }

    def _method(self, network: Network, people: People) -> Method | None:
        users, (transmission, periods) = Users(people, network.population), self.arm.errors
        rates = PUBLISHED_RATES._make(np.multiply(PUBLISHED_RATES, [transmission, periods, periods, periods]).tolist())
        equations = Equations(network.fates[people].astype(np.float32))
        match self.arm.method:
            case "da":
                closure, members = self.setup.filter.closure, self.setup.filter.members
                return Assimilation(users, equations._replace(closure=closure), rates, members, self.seed)
            case "bayes":
                return Bayes(users, equations, rates)
            case "tracing":
                return Listing(users, self.setup.tracing.minutes * STEPS / (24 * 60))
            case "test_only":
                return Listing(users, None)
        return None

    def _rule(self) -> tuple[float, int]:
        """The risk above which a person isolates, and for how many days."""
        arm = self.arm
        if arm.method not in FILTERS:
            return 0.0, _LISTED_DAYS
        threshold = self.setup.isolation.threshold * arm.threshold_factor * _THRESHOLD_SHARES[arm.base]
        return threshold, _LONGER_HOLD.get(arm.base, _FLAGGED_DAYS)

    def _gather(self, world: World, users: People, day: int) -> Data:
        places, infectious = np.arange(len(users)), world.infectious[users]

        def results(purpose: str, among: People, sensitivity: float, specificity: float) -> Results:
            odds = np.where(infectious[among], sensitivity, 1 - specificity)
            return Results(among, chance(key_of(self.seed, purpose, day), users[among], odds), sensitivity, specificity)

        wearers = luckiest(places, key_of(self.seed, "wearers"), round(self.arm.sensors * _SENSOR_SHARE * len(users)))
        tested = luckiest(places, key_of(self.seed, "tested", day), round(self.arm.tested * len(users)))
        return Data(
            results("sensor", wearers, *_SENSOR_QUALITY),
            results("test", tested, self.setup.testing.sensitivity, self.setup.testing.specificity),
            world.in_hospital[users],
        )

    def _detection(self, risks: Floats, infectious: Mask, users: People) -> Record | None:
        """For a filter, a curve; for a list, one point. None if no user is infectious."""
        if not infectious.any():
            return None
        flagged = CURVE if self.arm.method in FILTERS else [float(risks.mean())]
        order = np.lexsort((draws(key_of(self.seed, "ties"), users), -risks))
        found = np.concatenate([[0], np.cumsum(infectious[order])]) / infectious.sum()
        return {"ppf": flagged, "tpr": found[np.rint(np.multiply(flagged, len(users))).astype(int)].round(5).tolist()}
