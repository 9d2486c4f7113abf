"""Network data assimilation (Schneider et al., 2022) in the authors' own model, with a Bayes filter beside it."""

from ..._filters.ensemble import check_size as check_ensemble
from ..._settings import validated
from ..._study.journal import Journal
from ..._study.study import check_size, complete, seed_range
from ..request import Answer, Request, findings_table
from .arms import ARMS
from .findings import FINDINGS
from .measures import Measures
from .page import page
from .run import Run
from .settings import PARTS, Setup
from .tables import detection_table

_USUAL_SEEDS = 3


def study(request: Request) -> Answer:
    setup = validated(Setup, request.settings)
    seeds = seed_range(1, _USUAL_SEEDS if request.seeds is None else request.seeds)
    parts = [part for part in PARTS if part in setup.parts]
    arms = list(dict.fromkeys(arm for part in parts for arm in ARMS[part]))
    check_size(len(arms), seeds)
    check_ensemble(setup.world.population, setup.filter.members)

    # The choice of parts changes no run, so a folder can serve any.
    shared = setup.model_copy(update={"parts": PARTS})
    journal = Journal(request.execution.out, shared, f"{request.name} {shared.model_dump_json(exclude_defaults=True)}")
    runs = [Run(shared, arm, seed) for seed in seeds for arm in arms]
    records = complete(runs, journal, request.execution, f"{request.name}, runs")
    measures = Measures({arm: records[index :: len(arms)] for index, arm in enumerate(arms)})

    findings = findings_table({part: FINDINGS[part](measures) for part in parts})
    table = detection_table(measures) if "detection" in parts else findings
    return Answer(findings, table, page(shared, seeds, measures, findings))
