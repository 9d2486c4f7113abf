"""Whom to test in an outbreak, worked out on phones: a simulator, its strategies, and a broker.

>>> import twohop
>>> twohop.run(settings={"world.population": 2000}, strategy="2ct").summary["strategy"]
'2ct'
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from ._audit import Audit, audit
    from ._check import Check, check
    from ._compare import Comparison, compare
    from ._demo import Demo, demo
    from ._errors import TwohopError
    from ._inspect import Inspection, inspect
    from ._notices import InputNotice
    from ._ranking import rank
    from ._reproduce import Reproduction, reproduce
    from ._run import RunResult, run
    from ._scenario import Scenario
    from ._serve import serve
    from ._settings import load_scenario

__all__ = [
    "Audit",
    "Check",
    "Comparison",
    "Demo",
    "InputNotice",
    "Inspection",
    "Reproduction",
    "RunResult",
    "Scenario",
    "TwohopError",
    "__version__",
    "audit",
    "check",
    "compare",
    "demo",
    "inspect",
    "load_scenario",
    "rank",
    "reproduce",
    "run",
    "serve",
]

# Imported on first use, so that `twohop --help` and worker processes start quickly.
_HOMES = {
    "Audit": "_audit",
    "Check": "_check",
    "Comparison": "_compare",
    "Demo": "_demo",
    "InputNotice": "_notices",
    "Inspection": "_inspect",
    "Reproduction": "_reproduce",
    "RunResult": "_run",
    "Scenario": "_scenario",
    "TwohopError": "_errors",
    "audit": "_audit",
    "check": "_check",
    "compare": "_compare",
    "demo": "_demo",
    "inspect": "_inspect",
    "load_scenario": "_settings",
    "rank": "_ranking",
    "reproduce": "_reproduce",
    "run": "_run",
    "serve": "_serve",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'twohop' has no attribute {name!r}")
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
