"""What infections averted cost in days at home."""

from collections.abc import Sequence

from .._study.statistics import mean
from .._study.study import Outcome
from .plots import Figure, axis, figure, numbers, plain, points, styles


def quarantine_figures(outcomes: Sequence[Outcome]) -> list[Figure]:
    """Nothing, unless some of the runs quarantine contacts."""
    if all(outcome.arm.scenario.quarantine.contacts == "none" for outcome in outcomes):
        return []
    return [
        _against("quarantine_days", "Infections against days in quarantine", "Cases and contacts", outcomes),
        _against(
            "uninfected_quarantine_days",
            "The same, for days lost in vain",
            "Only people who were never infected",
            outcomes,
        ),
    ]


def _against(column: str, title: str, who: str, outcomes: Sequence[Outcome]) -> Figure:
    series: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        series.setdefault(f"{outcome.arm.strategy.name}, {outcome.arm.scenario.quarantine.contacts}", []).append(
            outcome
        )
    traces = []
    for name, style in styles(series).items():
        days = [mean(outcome.total(column)) for outcome in series[name]]
        trace = points(style, numbers(each.value for each in days), [each.typical_infected for each in series[name]])
        settings = [plain(outcome.arm.setting) for outcome in series[name]]
        traces.append(trace | {"error_x": points(style, [], days)["error_y"], "hovertext": settings})
    x, y = axis("Days at home, mean"), axis("Infected, geometric mean", log=True)
    return figure(
        title, traces, x, y, f"{who} count. Lower and further left is better. Point at a mark for its setting."
    )
