"""Plotly figures as plain dictionaries, in one look. A series is told by its dash and marker as well as its colour."""

import html
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from .._study.statistics import Estimate

Figure = dict[str, Any]
Trace = dict[str, Any]

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#555555", "#E69F00", "#CC79A7", "#009E73", "#0072B2", "#D55E00", "#56B4E9", "#000000")
_DASHES = ("dot", "dash", "dashdot", "longdash", "solid", "9px,3px", "dash", "longdashdot")
_MARKERS = ("x", "cross", "triangle-up", "square", "circle", "diamond", "star", "triangle-down")
_USUAL_ORDER = ("none", "random", "ct", "mf", "1ct", "2ct", "gaen", "relay")


class Style(NamedTuple):
    name: str
    colour: str
    dash: str
    marker: str


def styles(names: Iterable[str]) -> dict[str, Style]:
    """Each built-in strategy looks the same in every report."""
    wanted = list(dict.fromkeys(names))
    taken = {name: _USUAL_ORDER.index(name) for name in wanted if name in _USUAL_ORDER}
    free = [place for place in (4, 5, 3, 1, 2, 6, 7, 0) if place not in taken.values()]
    for count, name in enumerate(name for name in wanted if name not in taken):
        taken[name] = free[count % len(free)]
    return {
        name: Style(plain(name), _COLOURS[taken[name]], _DASHES[taken[name]], _MARKERS[taken[name]]) for name in wanted
    }


def plain(text: str) -> str:
    """Plotly reads some HTML in labels."""
    return html.escape(text, quote=False)


def numbers(values: Iterable[float]) -> list[float | None]:
    return [float(f"{value:.5g}") if math.isfinite(value) else None for value in values]


def line(style: Style, y: Iterable[float], x: Iterable[float] | None = None) -> Trace:
    along = {} if x is None else {"x": numbers(x)}
    drawn = {"color": style.colour, "dash": style.dash, "width": 2.5}
    return {"mode": "lines", "name": style.name, "legendgroup": style.name, "y": numbers(y), "line": drawn, **along}


def faint_lines(style: Style, curves: Sequence[Sequence[float]]) -> Trace:
    """Many seeds as one trace, with gaps between them."""
    x = [day for curve in curves for day in (*range(len(curve)), math.nan)]
    y = [value or math.nan for curve in curves for value in (*curve, 0)]
    faint = {"line": {"color": style.colour, "width": 0.8}, "opacity": 0.25, "showlegend": False, "hoverinfo": "skip"}
    return line(style, y, x) | faint


def points(style: Style, x: Sequence[Any], y: Sequence[Estimate], *, joined: bool = False) -> Trace:
    """Estimates with their intervals."""
    bars = {
        "array": numbers(each.high - each.value for each in y),
        "arrayminus": numbers(each.value - each.low for each in y),
        "thickness": 1.2,
    }
    marker = {"color": style.colour, "symbol": style.marker, "size": 10}
    mode = "lines+markers" if joined else "markers"
    return line(style, [each.value for each in y]) | {"mode": mode, "x": list(x), "error_y": bars, "marker": marker}


def axis(title: str, *, log: bool = False, **more: Any) -> dict[str, Any]:
    scale = (
        {"type": "log", "exponentformat": "SI", "minorloglabels": "none", "dtick": 1}
        if log
        else {"rangemode": "tozero"}
    )
    return {
        "title": {"text": plain(title)},
        "gridcolor": "#e8e8e4",
        "zeroline": False,
        "automargin": True,
        **scale,
        **more,
    }


def figure(
    title: str, traces: Sequence[Trace], x: dict[str, Any], y: dict[str, Any], note: str = "", **more: Any
) -> Figure:
    for name, along in (("x", x), ("y", y)):
        if along.get("type") == "log" and (decades := _decades(traces, name)) < 1.5:
            # One tick a decade would leave so short an axis bare, and side by side, labels for every digit overlap.
            along.update(dtick="D2" if name == "x" and not 0 < decades < 0.7 else None, minorloglabels="complete")
    layout = {
        "xaxis": x,
        "yaxis": y,
        "margin": {"l": 10, "r": 14, "t": 10, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "showlegend": True,
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#222"},
        **more,
    }
    return {"title": title, "note": note, "data": list(traces), "layout": layout}


def padded(curves: Sequence[Sequence[float]], filler: float) -> Floats:
    """Curves of different lengths as rows of one table."""
    table = np.full((len(curves), max(map(len, curves))), filler)
    for row, curve in zip(table, curves, strict=True):
        row[: len(curve)] = curve
    return table


def _decades(traces: Sequence[Trace], along: str) -> float:
    shown = [value for trace in traces for value in trace.get(along, ()) if isinstance(value, float) and value > 0]
    return math.log10(max(shown) / min(shown)) if shown else 0.0
