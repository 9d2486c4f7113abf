"""The disease's tables in the form in which both the world and the phones use them."""

import numpy as np
from scipy.special import gammainc

from twohop_protocol import CURVE_DAYS, RiskModel

from ._arrays import Floats
from ._scenario import Gamma, Scenario

AGE_CLASS = np.array([0, 0, 1, 1, 1, 1, 1, 2, 2])
"""Children, adults or elderly, for each decade."""


def gamma_cdf(gamma: Gamma, at: Floats) -> Floats:
    mean, deviation = gamma
    return np.asarray(gammainc((mean / deviation) ** 2, np.maximum(at, 0) * mean / deviation**2))


def infectiousness_curve(scenario: Scenario, days: int) -> Floats:
    """w(k) for k = 0, 1, ..."""
    return np.diff(gamma_cdf(scenario.disease.generation_time, np.arange(-1.0, days)))


def rate_by_age(scenario: Scenario, mean_encounters: Floats) -> Floats:
    """Transmissibility * S / I, given I for children, adults and the elderly."""
    divisor = np.where(mean_encounters > 0, mean_encounters, np.inf)[AGE_CLASS]
    return np.asarray(scenario.world.transmissibility * np.array(scenario.disease.susceptibility) / divisor)


def published_model(scenario: Scenario) -> RiskModel:
    risk = scenario.risk
    return RiskModel(
        gamma=risk.gamma,
        zeta=risk.zeta,
        constant_probability=risk.constant_probability,
        # The oracle speaks through the lab. For a false positive it has nothing to say.
        estimator="constant" if risk.estimator == "true" else risk.estimator,
        rate=tuple(rate_by_age(scenario, np.array(risk.mean_encounters))),
        infectiousness=scenario.disease.infectiousness,
        curve=tuple(infectiousness_curve(scenario, CURVE_DAYS)),
        household_weight=scenario.world.household_weight,
        incubation_days=risk.incubation_days,
        infectious_days=risk.infectious_days,
    )
