"""Risk-based quarantine: the branching model of Perrault, Charpignon, Gruber, Tambe and Majumder (2020)."""

import hashlib
import json

from numpy.lib.recfunctions import repack_fields

from ..._notices import announce
from ..._settings import changed_settings, validated
from ..._study.journal import Journal
from ..._study.study import complete, seed_range
from ..request import Answer, Request, findings_table
from .batch import Batch
from .diaries import Diaries
from .findings import policy_findings, table_findings
from .frozen import FrozenLists, freeze, read_frozen_lists
from .measures import Results
from .page import page
from .polymod import read_polymod
from .published import published_conditions
from .rules import Condition
from .settings import Parameters

_USUAL_SEEDS = 20
_FILE_KEYS = ("survey.participants", "survey.contacts", "survey.frozen_lists")


def study(request: Request) -> Answer:
    parameters = validated(Parameters, request.settings)
    seeds = seed_range(1, _USUAL_SEEDS if request.seeds is None else request.seeds)
    survey, is_frozen = _survey(parameters), parameters.mode == "frozen"
    own = Condition(parameters.dropout.daily, parameters.dropout.cut_by_news)
    sweep = [own._replace(daily=daily) for daily in sorted(set(parameters.dropout.sweep))]
    conditions = tuple(dict.fromkeys([own, *sweep, *(published_conditions() if is_frozen else [])]))

    fingerprint = _fingerprint(parameters, survey)
    batches = [Batch(parameters, survey, conditions, seed, fingerprint) for seed in seeds]
    journal = Journal(request.execution.out, parameters, fingerprint)
    results = Results(
        complete(batches, journal, request.execution, "rbq, seeds"), conditions, parameters.cases_per_seed
    )

    findings = findings_table({request.name: policy_findings(results) + (table_findings(results) if is_frozen else [])})
    return Answer(findings, results.table(), page(parameters, results, sweep, findings, seeds))


def _survey(parameters: Parameters) -> Diaries | FrozenLists | None:
    notices: list[str] = []
    survey: Diaries | FrozenLists | None = None
    if parameters.survey.frozen_lists is not None:
        survey = read_frozen_lists(parameters.survey.frozen_lists, parameters, notices)
    elif parameters.survey.contacts is not None:
        diaries, ids = read_polymod(parameters.survey, notices)
        survey = freeze(diaries, ids, parameters, notices) if parameters.mode == "frozen" else diaries
    announce(notices)
    return survey


def _fingerprint(parameters: Parameters, survey: Diaries | FrozenLists | None) -> str:
    """Files count by what was read from them, so they may move."""
    settings = {key: value for key, value in changed_settings(parameters).items() if key not in _FILE_KEYS}
    digest = hashlib.sha256(f"rbq {json.dumps(settings, sort_keys=True)}".encode())
    for array in survey or ():
        digest.update(repack_fields(array).tobytes())
    return digest.hexdigest()[:16]
