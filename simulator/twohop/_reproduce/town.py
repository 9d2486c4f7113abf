"""The studies that run in the simulated town, and their page."""

from collections.abc import Callable, Mapping

import pandas as pd

from .._report.page import render
from .._settings import Settings, changed_settings, load_scenario
from .._study.study import seed_range
from .._study.tables import by_setting, readable_rows
from .bench import Bench, Section
from .claims import RULES
from .drawings import PAPERS_SEEDS
from .paper import FIGURES
from .request import Answer, Request, findings_table, readable_findings
from .second_hop import second_hop

STUDIES: dict[str, Callable[[Bench], Section]] = {**FIGURES, "second-hop": second_hop}
_USUAL_SEEDS = {"second-hop": 20}


def study(request: Request) -> Answer:
    name, stated = request.name, request.settings
    base = load_scenario(None, {"stop_when_escaped": True, **stated})
    seeds = seed_range(1, _USUAL_SEEDS.get(name, 40) if request.seeds is None else request.seeds)
    sections = {
        each: STUDIES[each](Bench(base, frozenset(stated), seeds, request.execution, each))
        for each in (FIGURES if name == "paper" else [name])
    }
    findings = findings_table({each: section.findings for each, section in sections.items()})
    table = next((section.table for section in sections.values() if section.table is not None), findings)
    return Answer(findings, table, _page(name, sections, findings, changed_settings(base), seeds))


def _page(name: str, sections: Mapping[str, Section], findings: pd.DataFrame, settings: Settings, seeds: range) -> str:
    parts = [
        {
            "name": each,
            "description": STUDIES[each].__doc__,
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
