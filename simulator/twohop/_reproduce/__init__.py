"""Published studies, run again on many seeds."""

from dataclasses import dataclass
from importlib import import_module

import pandas as pd

from .._errors import TwohopError, nearest
from .._files import Location, check_folder, csv_text, write_files
from .._settings import Settings, flatten
from .._study.study import Execution
from . import town
from .request import Answer, Request

_WITH_OWN_MODEL: dict[str, str] = {
    "rbq": "Risk-based quarantine and its price, from Perrault et al. (NBER, 2020): nine policies.",
    "network-da": "Risk from a Kalman filter on the whole network, from Schneider et al. (PLoS Comput Biol, 2022).",
}
"""Each is a package beside this file, whose `study` answers a `Request`. It is imported only when it is run."""


def descriptions() -> dict[str, str]:
    return {
        "paper": "All the figures below, from Bayolo Soler et al. (PLoS ONE, 2025).",
        **{name: str(study.__doc__) for name, study in town.STUDIES.items()},
        **_WITH_OWN_MODEL,
    }


@dataclass(frozen=True, eq=False)
class Reproduction:
    """The result of `reproduce`.

    Attributes:
        findings: a row for each claim: `study`, `claim`, `verdict`, `measure`, `value`, `low` and `high`.
        table: as in `table.csv`. It is the findings, unless the study has a table of its own.
    """

    findings: pd.DataFrame
    table: pd.DataFrame


def reproduce(
    name: str,
    *,
    settings: Settings | None = None,
    seeds: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Location | None = None,
    progress: bool = False,
) -> Reproduction:
    """Run a study, and say of each of its claims whether it holds, does not hold, or is undecided.

    Args:
        name: `figure-2` to `figure-11`, `paper` for all of those, or `second-hop`.
            `rbq` has a model and keys of its own, and 20 seeds by default; so has `network-da`, with 3.
        settings: dotted keys that change the paper's scenario. Runs stop once they escape, unless this says otherwise.
        seeds: how many; by default 40, or 20 for the screen of `second-hop`.
        workers: how many processes to use; by default, one for each core.
        scheduler: the address of a Dask scheduler, to use instead.
        out: a folder for `table.csv` and `report.html`. Runs that it already holds are not made again.
        progress: whether to show progress bars.
    """
    if name not in descriptions():
        raise TwohopError(f"unknown study {name!r}. {nearest(name, descriptions())}")
    execution = Execution(None if out is None else check_folder(out), workers, scheduler, progress)
    home = import_module(f".{name.replace('-', '_')}", __name__) if name in _WITH_OWN_MODEL else town
    answer: Answer = home.study(Request(name, dict(flatten(settings or {})), seeds, execution))
    if out is not None:
        write_files(out, {"table.csv": csv_text(answer.table), "report.html": answer.page})
    return Reproduction(answer.findings, answer.table)
