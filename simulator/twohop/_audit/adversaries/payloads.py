"""Reading a case's severity and infection day back out of the numbers that it sent."""

from typing import NamedTuple

import numpy as np

from twohop_device import Severity
from twohop_protocol import CASES, CURVE_DAYS, Board, Parameters, RiskModel, levels

from ..._arrays import Floats, Integers, Records

_DAYS_BEFORE = np.arange(21)
"""From infection to detection: the possibilities that are weighed."""
_SAME_SENDER = 0.7
"""The chance that two letters from cases detected on one day are from one case."""


class CaseReading(NamedTuple):
    """An entry for each letter."""

    severity: Integers
    infection_day: Integers
    signature: Integers
    """What would be the same in all of one case's letters."""


def knows_payloads(parameters: Parameters) -> bool:
    numbers = {"gaen": 2, "ct": 2, "1ct": 2, "2ct": 2, "relay": 1}.get(parameters.strategy)
    return any(board.name == CASES and len(board.ranges) == numbers for board in parameters.boards)


def read_cases(parameters: Parameters, links: Records, arrival: Integers, values: Floats) -> CaseReading:
    """Given each letter's link, day of arrival and payload."""
    model, board = parameters.model, parameters.board(CASES)
    if parameters.strategy in ("gaen", "ct"):
        # Both send a day and no severity.
        day = links["day"] + values[:, 1].astype(np.int64) * (-1 if parameters.strategy == "gaen" else 1)
        return CaseReading(np.full(len(day), Severity.MILD), day - model.incubation_days, day * 1000 + arrival)
    if parameters.strategy == "relay":
        # Somebody at home goes on writing, day after day.
        first_at_home = arrival[links["household"]].min(initial=arrival.max(initial=0))
        detected = np.where(links["household"] & (arrival == links["day"]), first_at_home, arrival)
        detected = detected - (not (model.courses and model.courses.same_day_reports))
    else:
        detected = links["day"] + values[:, 1].astype(np.int64)
    severity, infection_day = np.zeros((2, len(links)), np.int64)
    shapes = _shapes(model, parameters.strategy == "relay")
    for day in np.unique(detected):
        own = detected == day
        chances = _weigh(model, board, shapes, links["day"][own] - day, values[own, 0])
        severity[own] = chances.sum(axis=(2, 3)).argmax(axis=1)
        infection_day[own] = day - np.rint(chances.sum(axis=(1, 2)) @ _DAYS_BEFORE)
    is_exact = parameters.strategy != "relay" and not (board.bits or board.noise)
    return CaseReading(severity, infection_day, (detected * 3 + severity) * 1000 + is_exact * infection_day % 1000)


def _shapes(model: RiskModel, is_posterior: bool) -> tuple[Floats, Floats]:
    """What a case may send, over B, by days since infection; and how far off each may be, as a logarithm."""
    curve = np.array(model.curve)
    if not is_posterior or model.courses is None:
        return curve[None], np.array([1e-4])
    unsure = np.exp(-0.5 * (np.arange(-4, 5) / 1.3) ** 2)
    # Somebody who reports symptoms and has had no mail knows only how long they usually take.
    waits = np.array(model.courses.reporting[Severity.SEVERE][:17]) + 1e-12
    unwarned = np.convolve(curve, waits[::-1] / waits.sum())[max(16 - model.incubation_days, 0) :][:CURVE_DAYS]
    return np.stack([curve, np.convolve(curve, unsure / unsure.sum(), "same"), unwarned]), np.array([0.1, 0.15, 0.003])


def _weigh(model: RiskModel, board: Board, shapes: tuple[Floats, Floats], days: Integers, sent: Floats) -> Floats:
    """Chances by letter, severity, shape and days before detection. `days` are the links', from that of detection."""
    curves, slack = shapes
    since = (days[:, None] + _DAYS_BEFORE).clip(0, CURVE_DAYS - 1)
    expected = np.einsum("s,cld->lscd", model.infectiousness, curves[:, since]).clip(1e-12)
    coarse = levels(board)
    rounding = np.log(coarse[-1] / coarse[-2]) ** 2 / 12 if coarse else 0.0
    variance = (slack**2 + board.noise**2 + rounding)[:, None]
    error = np.log(sent.clip(1e-12))[:, None, None, None] - np.log(expected) + board.noise**2 / 2
    likelihood = np.exp(-(error**2) / (2 * variance)) / np.sqrt(variance) + 1e-6

    shares = np.mean(model.courses.shares, axis=0) if model.courses else np.ones(3)
    by_test = np.exp(-0.5 * ((_DAYS_BEFORE - 5) / 3.5) ** 2)
    by_report = np.outer([0, 1, 1], model.incubation_days == _DAYS_BEFORE)
    prior = (shares[:, None] * (by_test / by_test.sum() + by_report))[:, None, :] * np.ones((len(curves), 1))
    prior /= prior.sum()
    alone = (likelihood * prior).sum(axis=(1, 2, 3), keepdims=True)
    support = np.log(_SAME_SENDER * likelihood / alone + 1 - _SAME_SENDER)
    weight = np.log(likelihood) + support.sum(axis=0) - support
    chances = prior * np.exp(weight - weight.max(axis=(1, 2, 3), keepdims=True)) + 1e-300
    return np.asarray(chances / chances.sum(axis=(1, 2, 3), keepdims=True))
