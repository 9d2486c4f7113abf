"""The studies that run in the simulated town, and their page."""

from collections.abc import Callable, Mapping

import pandas as pd

from .._report.page import render
from .._settings import Settings, changed_settings, load_scenario
from .._study.tables import by_setting, readable_rows
from .bench import Bench, Chapter, refuse_to_fix
from .claims import RULES
from .drawings import PAPERS_SEEDS
from .paper import FIGURES, VARIED
from .request import Answer, Request, findings_table, readable_findings
from .second_hop import second_hop

_CHAPTERS: dict[str, Callable[[Bench], Chapter]] = {**FIGURES, "second-hop": second_hop}


def study(request: Request) -> Answer:
    name, stated, seeds, execution = request
    if name == "paper":
        refuse_to_fix(name, VARIED, stated)
    base = load_scenario(None, {"stop_when_escaped": True, **stated})
    chapters = {
        each: _CHAPTERS[each](Bench(base, frozenset(stated), seeds, execution, each))
        for each in (FIGURES if name == "paper" else [name])
    }
    findings = findings_table({each: chapter.findings for each, chapter in chapters.items()})
    table = next((chapter.table for chapter in chapters.values() if chapter.table is not None), findings)
    # A study's default for this key is not a scenario's, so the page states it either way.
    shown = changed_settings(base) | {"stop_when_escaped": base.stop_when_escaped}
    return Answer(findings, table, _page(name, chapters, findings, shown, seeds))


def _page(name: str, chapters: Mapping[str, Chapter], findings: pd.DataFrame, settings: Settings, seeds: range) -> str:
    parts = [
        {
            "name": each,
            "description": _CHAPTERS[each].__doc__,
            "section": chapter,
            "assumed": _assumed(chapter, settings),
            "findings": readable_findings(findings[findings["study"] == each]),
            "groups": {setting: readable_rows(group) for setting, group in by_setting(chapter.outcomes).items()},
        }
        for each, chapter in chapters.items()
    ]
    shared = {"name": name, "settings": settings, "seeds": seeds, "rules": RULES, "curve_seeds": PAPERS_SEEDS}
    return render("reproduction.html", studies=parts, findings=readable_findings(findings), **shared)


def _assumed(chapter: Chapter, common: Settings) -> Settings:
    """What a study sets for all its runs."""
    arm = chapter.outcomes[0].arm
    return {key: value for key, value in changed_settings(arm.scenario).items() if key not in {*common, *arm.varied}}
