"""What infections averted cost in days at home."""

from collections.abc import Sequence

from .._study.statistics import geometric_mean
from .._study.study import Outcome
from .plots import Figure, axis, figure, numbers, plain, points, styles


def quarantine_figures(outcomes: Sequence[Outcome]) -> list[Figure]:
    """Nothing, unless some of the runs quarantine contacts."""
    if all(outcome.arm.scenario.quarantine.contacts == "none" for outcome in outcomes):
        return []
    return [
        _against("quarantine_days", "Infections against days in quarantine", "Of cases and contacts alike.", outcomes),
        _against(
            "uninfected_quarantine_days",
            "Infections against the days of people who were never infected",
            "A policy that took none is drawn at 1.",
            outcomes,
        ),
    ]


def _against(column: str, title: str, note: str, outcomes: Sequence[Outcome]) -> Figure:
    series: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        series.setdefault(f"{outcome.arm.strategy.name}, {outcome.arm.scenario.quarantine.contacts}", []).append(
            outcome
        )
    traces = []
    for name, style in styles(series).items():
        days = [geometric_mean(outcome.total(column).clip(1)) for outcome in series[name]]
        trace = points(style, numbers(each.value for each in days), [each.typical_infected for each in series[name]])
        settings = [plain(outcome.arm.setting) for outcome in series[name]]
        traces.append(trace | {"error_x": points(style, [], days)["error_y"], "hovertext": settings})
    x, y = axis("Days at home, geometric mean", log=True), axis("Infected, geometric mean", log=True)
    return figure(title, traces, x, y, f"Lower and further left is better. {note} Point at a mark for its setting.")
