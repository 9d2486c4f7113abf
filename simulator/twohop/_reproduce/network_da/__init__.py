"""Network data assimilation (Schneider et al., 2022) in the authors' own model, with a Bayes filter beside it."""

from ..._filters.ensemble import check_ensemble_size
from ..._settings import changed_settings, validated
from ..._study.study import check_size
from ..request import Answer, Request, findings_table
from .arms import ARMS
from .findings import FINDINGS
from .measures import Measures
from .page import page
from .run import Run
from .settings import PARTS, Setup
from .tables import detection_table


def study(request: Request) -> Answer:
    setup, seeds = validated(Setup, request.settings), request.seeds
    parts = [part for part in PARTS if part in setup.parts]
    arms = list(dict.fromkeys(arm for part in parts for arm in ARMS[part]))
    check_size(len(arms), seeds)
    check_ensemble_size(setup.world.population, setup.filter.members)

    # The choice of parts changes no run, so a folder can serve any.
    shared = setup.model_copy(update={"parts": PARTS})
    runs = [Run(shared, arm, seed) for seed in seeds for arm in arms]
    records = request.complete(runs, shared, changed_settings(shared))
    measures = Measures({arm: records[index :: len(arms)] for index, arm in enumerate(arms)})

    findings = findings_table({part: FINDINGS[part](measures) for part in parts})
    table = detection_table(measures) if "detection" in parts else findings
    return Answer(findings, table, page(shared, seeds, measures, findings))
