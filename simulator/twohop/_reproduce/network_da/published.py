"""Figures from Schneider et al. (PLoS Computational Biology 18(6): e1010171, 2022)."""

DAYS = 127
FIRST_CASES = 0.0016
FIRST_DATA_DAY = 8
FIRST_ISOLATION_DAY = 9
LOCKDOWN_DAY = 20

SCORED_DAYS = 35, 56
TEST_RATES = 0.01, 0.05, 0.25
FLAGGED = 0.08
"""The share of users who are flagged, where the paper quotes a filter's detection."""

_PERCENT = {
    ("da", 35): ((12, 8), (19, 8), (47, 8)),
    ("da", 56): ((13, 8), (27, 8), (59, 8)),
    ("test_only", 35): ((0.8, 0.07), (4, 0.4), (22, 1.8)),
    ("test_only", 56): ((1, 0.02), (4, 0.1), (23, 0.7)),
    ("tracing", 35): ((2.4, 1), (11, 5), (45, 23)),
    ("tracing", 56): ((2, 0.2), (6, 1.5), (32, 7.6)),
}
DETECTION = {
    (method, day, tested): (round(found / 100, 4), round(flagged / 100, 4))
    for (method, day), pairs in _PERCENT.items()
    for tested, (found, flagged) in zip(TEST_RATES, pairs, strict=True)
}
"""The share of the infectious who are found, and the share of users who are flagged."""
