"""What any study is asked, and what it answers, whether it runs in the town or has a model of its own."""

from typing import NamedTuple

import pandas as pd

from .._settings import Settings
from .._study.statistics import Estimate
from .._study.study import Execution
from .claims import Finding


class Request(NamedTuple):
    name: str
    settings: Settings
    """The dotted keys that the user has set."""
    seeds: int | None
    execution: Execution


class Answer(NamedTuple):
    findings: pd.DataFrame
    table: pd.DataFrame
    page: str


def findings_table(by_study: dict[str, list[Finding]]) -> pd.DataFrame:
    return pd.DataFrame(
        {"study": study, "claim": claim, "verdict": verdict, "measure": measure, **estimate._asdict()}
        for study, findings in by_study.items()
        for claim, verdict, measure, estimate in findings
    )


def readable_findings(findings: pd.DataFrame) -> list[dict[str, str]]:
    return [
        {"Study": study, "Claim": claim, "Here": verdict, "Evidence": f"{measure} {Estimate(*estimate).show('.2f')}"}
        for study, claim, verdict, measure, *estimate in findings.to_numpy().tolist()
    ]
