"""The nine policies."""

from typing import NamedTuple


class Policy(NamedTuple):
    about: str
    traces: bool = True
    by_risk: bool = False
    """Whether a cluster is watched, and let go if nobody in it has symptoms."""
    watches_small_clusters_longer: bool = False
    monitors: bool = False
    negatives: int = 0
    """So many negative tests in a row end quarantine. If `by_risk`, only clear clusters are tested."""


# In lower case, like the strategies. pandas would read "None" as a missing value.
POLICIES = {
    "none": Policy("No tracing", traces=False),
    "q": Policy("Quarantine for every contact"),
    "rbq": Policy("Risk-based quarantine: a cluster without symptoms is released", by_risk=True),
    "exit": Policy("rbq, but release needs a negative test", by_risk=True, negatives=1),
    "obs": Policy("rbq, with small clusters watched for longer", by_risk=True, watches_small_clusters_longer=True),
    "mon": Policy("rbq, with daily calls after release", by_risk=True, monitors=True),
    "all": Policy(
        "rbq with exit, obs and mon", by_risk=True, watches_small_clusters_longer=True, monitors=True, negatives=1
    ),
    "1t": Policy("Release after one negative test", negatives=1),
    "2t": Policy("Release after two negative tests in a row", negatives=2),
}
