"""Ranges and ticks for logarithmic axes, whose labels Plotly would crowd or leave out."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

_MOST_TICKS = 6
_MARGIN = 0.07
_NARROWEST = 0.02
"""In decades, for values that are all the same."""


def log_scale(traces: Sequence[Mapping[str, Any]], along: str, also: Sequence[float] = ()) -> dict[str, Any]:
    """What fits the traces with their intervals, and `also`, on the axis `x` or `y`."""
    values = [*also, *(value for trace in traces for value in _extent(trace, along))]
    powers = [math.log10(value) for value in values if 0 < value < math.inf] or [0.0]
    margin = max(_MARGIN * (max(powers) - min(powers)), _NARROWEST)
    low, high = min(powers) - margin, max(powers) + margin
    if high - low < 0.7:
        ticks: dict[str, Any] = {"nticks": 4}
    elif high - low < 1.4:
        ticks = {"dtick": "D2"}
    elif high - low < 2.4:
        ticks = {
            "tickvals": [digit * 10**power for power in range(math.floor(low), math.ceil(high)) for digit in (1, 3)]
        }
    else:
        ticks = {"dtick": math.ceil((high - low) / _MOST_TICKS)}
    # SI prefixes suit thousands, but 200m is no way to write a fifth.
    return {"range": [low, high], "tickformat": "~s" if high > 3 and low > -1 else "~g", **ticks}


def _extent(trace: Mapping[str, Any], along: str) -> Iterator[float]:
    if f"{along}axis" in trace:
        return
    bars = trace.get(f"error_{along}")
    for place, value in enumerate(trace[along]):
        if value is not None:
            yield value
            if bars:
                yield from (value + (bars["array"][place] or 0), value - (bars["arrayminus"][place] or 0))
