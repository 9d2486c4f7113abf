"""Published studies, run again on many seeds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pandas as pd

from .._errors import TwohopError, nearest
from .._files import Location, check_folder, csv_text, write_files
from .._report.page import render
from .._settings import Settings, changed_settings, flatten, load_scenario
from .._study.statistics import Estimate
from .._study.study import Execution, seed_range
from .._study.tables import by_setting, readable_rows
from .bench import Bench, Section
from .claims import RULES
from .drawings import PAPERS_SEEDS
from .paper import FIGURES
from .second_hop import second_hop

Study = Callable[[Bench], Section]

_STUDIES: dict[str, Study] = {**FIGURES, "second-hop": second_hop}
_USUAL_SEEDS = {"second-hop": 20}


def descriptions() -> dict[str, str]:
    return {"paper": "All the figures below, from Bayolo Soler et al. (PLoS ONE, 2025)."} | {
        name: str(study.__doc__) for name, study in _STUDIES.items()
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
        settings: dotted keys that change the paper's scenario. Runs stop once they escape, unless this says otherwise.
        seeds: how many; by default 40, or 20 for the screen of `second-hop`.
        workers: how many processes to use; by default, one for each core.
        scheduler: the address of a Dask scheduler, to use instead.
        out: a folder for `table.csv` and `report.html`. Runs that it already holds are not made again.
        progress: whether to show progress bars.
    """
    if name not in descriptions():
        raise TwohopError(f"unknown study {name!r}. {nearest(name, descriptions())}")
    stated = dict(flatten(settings or {}))
    base = load_scenario(None, {"stop_when_escaped": True} | stated)
    chosen_seeds = seed_range(1, _USUAL_SEEDS.get(name, 40) if seeds is None else seeds)
    execution = Execution(None if out is None else check_folder(out), workers, scheduler, progress)
    sections = {
        each: _STUDIES[each](Bench(base, frozenset(stated), chosen_seeds, execution, each))
        for each in (FIGURES if name == "paper" else [name])
    }
    findings = pd.DataFrame(
        {"study": each, "claim": claim, "verdict": verdict, "measure": measure, **estimate._asdict()}
        for each, section in sections.items()
        for claim, verdict, measure, estimate in section.findings
    )
    table = next((section.table for section in sections.values() if section.table is not None), findings)
    if out is not None:
        write_files(
            out,
            {
                "table.csv": csv_text(table),
                "report.html": _page(name, sections, findings, changed_settings(base), chosen_seeds),
            },
        )
    return Reproduction(findings, table)


def readable_findings(findings: pd.DataFrame) -> list[dict[str, str]]:
    return [
        {"Study": study, "Claim": claim, "Here": verdict, "Evidence": f"{measure} {Estimate(*estimate).show('.2f')}"}
        for study, claim, verdict, measure, *estimate in findings.to_numpy().tolist()
    ]


def _page(name: str, sections: Mapping[str, Section], findings: pd.DataFrame, settings: Settings, seeds: range) -> str:
    parts = [
        {
            "name": each,
            "description": descriptions()[each],
            "section": section,
            "assumed": _assumed(section, settings),
            "findings": readable_findings(findings[findings["study"] == each]),
            "groups": {setting: readable_rows(group) for setting, group in by_setting(section.outcomes).items()},
        }
        for each, section in sections.items()
    ]
    shared = {"name": name, "settings": settings, "seeds": seeds, "rules": RULES, "curve_seeds": PAPERS_SEEDS}
    return render("reproduction.html", studies=parts, findings=readable_findings(findings), **shared)


def _assumed(section: Section, common: Settings) -> Settings:
    """What a study sets for all its runs."""
    arm = section.outcomes[0].arm
    return {key: value for key, value in changed_settings(arm.scenario).items() if key not in {*common, *arm.varied}}
