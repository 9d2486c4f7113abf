"""Choosing and starting the engine for a strategy."""

import re
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Literal, get_args

from numba.core.errors import NumbaError

from twohop_device import BrokerError, PhoneStrategy, StrategyError
from twohop_protocol import Parameters, ProtocolError

from .._contacts.window import LinkWindow
from .._errors import TwohopError, nearest
from .._scenario import Scenario
from .array import ArrayEngine
from .base import Engine
from .central import CentralEngine, CentralStrategy
from .phones import PhonesEngine
from .programme import published_parameters

EngineName = Literal["array", "phones"]
EngineMaker = Callable[[Parameters, PhoneStrategy, LinkWindow], Engine]


def reach_of(scenario: Scenario, strategy: PhoneStrategy | CentralStrategy) -> int:
    """Days before today whose links the strategy needs."""
    return (
        strategy.reach(scenario)
        if isinstance(strategy, CentralStrategy)
        else published_parameters(scenario, strategy).reach
    )


@contextmanager
def start_engine(
    name: str,
    scenario: Scenario,
    strategy: PhoneStrategy | CentralStrategy,
    window: LinkWindow,
    *,
    broker: str | None = None,
    allowance_days: int = 7,
    make: EngineMaker | None = None,
) -> Iterator[Engine]:
    """An engine for the length of the block, in which the troubles of brokers and strategies become TwohopError."""
    if name not in get_args(EngineName):
        raise TwohopError(f"unknown engine {name!r}. {nearest(name, get_args(EngineName))}")
    if broker is not None and name != "phones":
        raise TwohopError("only live phones use a broker: add --engine phones")
    try:
        if isinstance(strategy, CentralStrategy):
            if name == "phones" and (strategy.reach(scenario) or broker is not None):
                raise TwohopError(f"{strategy.name!r} does not run on phones or use a broker; use the array engine")
            if scenario.quarantine.contacts != "none":
                raise TwohopError(
                    f"quarantine.contacts needs a strategy that runs on phones, not {strategy.name!r}; "
                    "for quarantine without tests, use 1ct with testing.budget=0"
                )
            engine: Engine = CentralEngine(scenario, strategy, window)
        else:
            parameters = published_parameters(scenario, strategy).model_copy(update={"allowance_days": allowance_days})
            usual = partial(PhonesEngine, broker=broker) if name == "phones" else ArrayEngine
            engine = (make or usual)(parameters, strategy, window)
        with closing(engine):
            yield engine
    except (BrokerError, ProtocolError, StrategyError) as error:
        raise TwohopError(str(error)) from error
    except NumbaError as error:
        raise TwohopError(f"strategy {strategy.name!r} cannot be compiled: {_in_brief(error)}") from error
    except IndexError as error:
        # Only an author's own functions are compiled with this check, and it has just these words.
        if str(error) != "index is out of bounds":
            raise
        raise TwohopError(f"strategy {strategy.name!r} used an index outside a draft, payload or table") from error


def _in_brief(error: NumbaError) -> str:
    """The cause and the author's line, out of Numba's pages."""
    text = re.sub(r"\x1b\[\d*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")]
    cause = re.sub(r"Record\(.*", "a record", lines[0])
    place = re.search(r'File "([^"]+)", line (\d+)', text)
    return cause + (f" ({Path(place[1]).name}, line {place[2]})" if place else "")
