"""One seed's index cases under every policy: the unit that a worker does and the journal keeps."""

from typing import NamedTuple

import numpy as np

from ..._random import key_of
from ..._study.job import Record
from .clusters import Clusters, draw_clusters
from .diaries import Mixing, synthetic_diaries
from .follow import follow
from .policies import POLICIES, Policy
from .rules import Condition, rules_of, sensitivity_curve
from .settings import Parameters
from .slips import charged_for

_REVISION = 1
"""Part of each batch's key. Raise it when a seed's result changes, so that journals do not mix old with new."""


class Batch(NamedTuple):
    parameters: Parameters
    survey: Mixing | None
    """None for synthetic diaries. It travels with the batch, so that workers need no files."""
    conditions: tuple[Condition, ...]
    seed: int
    fingerprint: str

    @property
    def key(self) -> str:
        return f"rbq {_REVISION} {self.fingerprint} {self.seed}"

    def carry_out(self) -> Record:
        """Totals over the index cases, for each condition in turn and each policy by name."""
        mixing = synthetic_diaries(self.parameters.synthetic, self.seed) if self.survey is None else self.survey
        clusters = draw_clusters(self.parameters, mixing, self.seed)
        return {
            "contacts": len(clusters.contacts),
            "infected": len(clusters.onward_infections),
            "totals": [
                {name: self._totals(clusters, policy, condition) for name, policy in POLICIES.items()}
                for condition in self.conditions
            ],
        }

    def _totals(self, clusters: Clusters, policy: Policy, condition: Condition) -> Record:
        parameters, contacts, costs = self.parameters, clusters.contacts, self.parameters.costs
        rules, curve = rules_of(parameters, policy, condition), sensitivity_curve(parameters)
        at_large = np.empty(len(clusters.onward_infections), np.int64)
        burden = follow(contacts, clusters.starts, rules, curve, key_of(self.seed, "behaviour"), at_large)
        lived = np.arange(len(at_large)), at_large
        cases = charged_for(parameters.slips, parameters.cases_per_seed, policy.traces * clusters.cases_reached)
        calls = charged_for(parameters.slips, len(contacts), policy.traces * int(contacts["reached"].sum()))
        minutes = (
            cases * costs.case_minutes + calls * costs.contact_minutes + burden.followed_days * costs.follow_up_minutes
        )
        return {
            "onward": float(clusters.onward_infections[lived].sum()),
            "quarantine_days": burden.quarantine_days,
            "deaths": clusters.deaths + float(clusters.onward_deaths[lived].sum()),
            "cost": float(minutes / 60 * costs.tracer_hour + burden.tests * costs.test),
        }
