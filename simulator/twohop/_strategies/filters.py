"""The filters of Schneider et al. as central baselines. Their code is imported only when one of them is run."""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .._engines.central import CentralStrategy, Knowledge
from .._scenario import Scenario


class BayesRanking(CentralStrategy):
    """`bayes`: the master equations, corrected by Bayes' rule, on a server that has every encounter."""

    name = "bayes"

    def reach(self, scenario: Scenario) -> int:
        return scenario.filter.days

    def scores(self, scenario: Scenario, knowledge: Knowledge) -> Floats:
        from .filter_replay import by_bayes

        return by_bayes(scenario, knowledge)


class EnsembleRanking(BayesRanking):
    """`da`: an ensemble of the same equations, corrected by a Kalman filter."""

    name = "da"
    _parameters: NDArray[np.float32]

    def for_run(self, scenario: Scenario, population: int) -> Self:
        from .filter_replay import prior_parameters

        own = type(self)()
        own._parameters = prior_parameters(scenario, population)
        return own

    def scores(self, scenario: Scenario, knowledge: Knowledge) -> Floats:
        from .filter_replay import by_ensemble

        return by_ensemble(scenario, knowledge, self._parameters)
