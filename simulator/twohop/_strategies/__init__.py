"""Strategies by name. This is the only place that lists them."""

from twohop_device import ContactTracing, ExposureNotification, OneHop, PhoneStrategy, Relay, TwoHop

from .._engines.central import CentralStrategy
from .._errors import TwohopError, nearest
from .central import MeanField, NoTesting, RandomTesting
from .filters import BayesRanking, EnsembleRanking

Strategy = PhoneStrategy | CentralStrategy
StrategySource = str | PhoneStrategy

_ALL: tuple[Strategy, ...] = (
    NoTesting(),
    RandomTesting(),
    ExposureNotification(),
    ContactTracing(),
    MeanField(),
    OneHop(),
    TwoHop(),
    Relay(),
    EnsembleRanking(),
    BayesRanking(),
)
BUILT_IN = {strategy.name: strategy for strategy in _ALL}


def find_strategy(source: StrategySource) -> Strategy:
    if isinstance(source, PhoneStrategy):
        return source
    if not isinstance(source, str):
        raise TwohopError(f"a strategy is a name or an instance of PhoneStrategy, not {source!r}")
    if source not in BUILT_IN:
        raise TwohopError(f"unknown strategy {source!r}. {nearest(source, BUILT_IN)}")
    return BUILT_IN[source]
