"""Ranking real people: their contacts and results are replayed, day by day, through an engine."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from twohop_device import NEVER, PhoneStrategy

from ._arrays import Floats, Records
from ._contacts.window import LinkWindow
from ._engines.base import Engine
from ._engines.start import EngineName, reach_of, start_engine
from ._errors import TwohopError, whole_number
from ._files import Location, check_folder, csv_text, write_files
from ._input import Source, Tables, read_tables
from ._progress import progress_bar
from ._random import key_of
from ._scenario import Scenario
from ._settings import Settings, load_scenario
from ._strategies import StrategySource, find_strategy

_DAYS_PAST_THE_DATA = 60
_LARGEST_UPLOAD = 16_384


def rank(
    contacts: Source,
    tests: Source,
    people: Source | None = None,
    *,
    day: int | None = None,
    strategy: StrategySource = "2ct",
    settings: Settings | None = None,
    engine: EngineName = "array",
    out: Location | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Everybody undetected, as `id` and `risk`, highest first.

    Args:
        contacts: a file or data frame with `day`, `a` and `b`, and perhaps `place` and `duration`.
        tests: one with `day`, `id` and `result`, and perhaps `reason`, `severity` and `infection_day`.
        people: one with `id`, and perhaps `age` and `has_app`.
        day: the day to rank on; by default the last with contacts. Results from before it are used.
        strategy: a name, or an instance of your own `PhoneStrategy`.
        settings: dotted keys, such as `risk.gamma`.
        engine: `phones` gives every person a live phone, and the same risks.
        out: a CSV file to write.
        progress: whether to show a progress bar.
    """
    scenario, found = load_scenario(None, settings), find_strategy(strategy)
    if out is not None:
        check_folder(Path(out).parent)
    if scenario.risk.estimator == "true":
        raise TwohopError("risk.estimator = 'true' needs a simulation; give known days in an infection_day column")
    tables = read_tables(contacts, tests, people)
    today = _day_to_rank(tables, day)
    findings = _known_findings(tables.findings, today, scenario.testing.same_day_reports)
    start = _first_day_to_run(findings, today) if isinstance(found, PhoneStrategy) else today
    scenario = _without_limits(scenario, tables, start)

    network = tables.network(scenario, max(today, int(tables.encounters.day.max())) + 1, reach_of(scenario, found))
    window = LinkWindow(network, tables.has_app)
    with (
        progress_bar("days replayed", today + 1, progress) as advance,
        start_engine(engine, scenario, found, window, allowance_days=1) as running,
    ):
        for replayed in range(today + 1):
            running.begin_day(replayed)
            own = findings[findings["result"]["sample_day"] == replayed]
            risks = _replay_day(running, scenario, own, len(tables.ids), replayed, replayed == today)
            advance()

    assert risks is not None
    undetected = np.setdiff1d(np.arange(len(tables.ids)), findings["person"][findings["result"]["positive"]])
    order = undetected[np.argsort(-risks[undetected], kind="stable")]
    ranking = pd.DataFrame({"id": tables.ids[order], "risk": risks[order]})
    if out is not None:
        write_files(Path(out).parent, {Path(out).name: csv_text(ranking)})
    return ranking


def _day_to_rank(tables: Tables, day: int | None) -> int:
    last = tables.first_day + int(tables.encounters.day.max())
    return (
        whole_number("day", last if day is None else day, tables.first_day, last + _DAYS_PAST_THE_DATA)
        - tables.first_day
    )


def _known_findings(findings: Records, today: int, same_day_reports: bool) -> Records:
    """Those that have come in by the time of ranking, up to each person's first positive one."""
    result = findings["result"]
    in_time = (result["sample_day"] < today) | (
        same_day_reports & (result["sample_day"] == today) & _is_report(findings)
    )
    findings = findings[in_time]
    result = findings["result"]
    # Of one day's rows, a positive one counts; of several, the most telling.
    keys = (
        result["onset_day"],
        -result["infection_day"],
        -result["severity"].astype(int),
        ~result["positive"],
        result["sample_day"],
    )
    findings = findings[np.lexsort(keys)]
    positive = findings["result"]["positive"]
    earlier_positives = pd.Series(positive).groupby(findings["person"]).cumsum().to_numpy() - positive
    return findings.compress(earlier_positives == 0)


def _is_report(findings: Records) -> Records:
    return np.asarray(findings["result"]["positive"] & (findings["result"]["onset_day"] != NEVER))


def _first_day_to_run(findings: Records, today: int) -> int:
    """Phones need to talk only from the first day on which one must estimate its own infection day."""
    result = findings["result"]
    unknown = result["positive"] & (result["onset_day"] == NEVER) & (result["infection_day"] == NEVER)
    return int(result["sample_day"][unknown].min(initial=today))


def _without_limits(scenario: Scenario, tables: Tables, start: int) -> Scenario:
    """No auction, and uploads large enough that no envelope has to wait."""
    most = int(np.bincount(np.concatenate([tables.encounters.one, tables.encounters.other])).max())
    limits = {
        "app.upload_cap": min(most, _LARGEST_UPLOAD),
        "app.upload_allowance": min(math.ceil(most / _LARGEST_UPLOAD), 16),
    }
    return load_scenario(scenario, limits | {"testing.budget": 0, "testing.start_day": start})


def _replay_day(
    engine: Engine, scenario: Scenario, findings: Records, population: int, day: int, is_last: bool
) -> Floats | None:
    early = _is_report(findings) & scenario.testing.same_day_reports
    engine.tell(findings[early])
    risks = None
    if day >= scenario.testing.start_day:
        engine.exchange(np.ones(population, np.bool_))
        if is_last:
            risks = engine.scores()
        else:
            engine.auction(np.zeros(population, np.bool_), key_of(0, "nobody bids"))
            engine.sample(np.ascontiguousarray(findings["person"][~early]))
    engine.tell(findings[~early])
    if engine.end_day().deferred:
        raise TwohopError("somebody has more links than a phone can send to in a day")
    return risks
