"""Charts as SVG. Labels reach Vega-Lite only as data or as titles, never as names of fields or as expressions."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

from renalflow.publish.cache import Cache
from renalflow.publish.renderer import NotDrawn, to_svg
from renalflow.rows import Record

Mark = Literal[
    "line",
    "joined",
    "step",
    "dashed",
    "dotted",
    "points",
    "options",
    "cloud",
    "bars",
    "band",
    "whiskers",
    "spans",
    "labels",
    "tiles",
]

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
"""Okabe and Ito's, which readers with any common colour blindness can tell apart. Points also differ in shape."""

_SHAPES = ("circle", "square", "triangle-up", "diamond", "cross", "triangle-down", "triangle-left", "triangle-right")
_DASHES = ([1, 0], [1, 0], [7, 5], [2, 3], [10, 3], [4, 3], [1, 0], [7, 5])
_WIDTH, _HEIGHT, _INK, _GREY = 380, 240, "#24292f", "#6e7781"
_MARKS: dict[str, Record] = {
    "line": {"type": "line", "strokeWidth": 2},
    "joined": {"type": "line", "strokeWidth": 1.5},
    "step": {"type": "line", "interpolate": "step-after", "strokeWidth": 2},
    "dashed": {"type": "line", "strokeDash": [5, 4], "strokeWidth": 1.5},
    "dotted": {"type": "line", "strokeDash": [1, 3], "strokeWidth": 1.2},
    "points": {"type": "point", "filled": True, "size": 42, "opacity": 1},
    "options": {"type": "point", "filled": True, "size": 110, "opacity": 1, "stroke": "white", "strokeWidth": 1},
    "cloud": {"type": "circle", "size": 9, "opacity": 0.25},
    "bars": {"type": "bar"},
    "spans": {"type": "bar"},
    "band": {"type": "area", "opacity": 0.16},
    "whiskers": {"type": "rule", "strokeWidth": 1.5},
    "labels": {"type": "text", "dy": -10, "fontSize": 11, "limit": 130},
    "tiles": {"type": "rect"},
}
_STYLE = {
    "font": "Helvetica, Arial, Liberation Sans, sans-serif",
    "background": "white",
    "view": {"stroke": None},
    "axis": {
        "labelFontSize": 12,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
        "labelColor": _INK,
        "titleColor": _INK,
        "gridColor": "#e8eaed",
        "domainColor": _GREY,
        "tickColor": _GREY,
        "labelLimit": 190,
        "titleLimit": _WIDTH,
        "titlePadding": 10,
        "labelSeparation": 8,
    },
    "legend": {
        "orient": "bottom",
        "labelFontSize": 12,
        "labelColor": _INK,
        "labelLimit": 190,
        "columnPadding": 24,
        "symbolOpacity": 1,
        "title": None,
    },
}
_SHORT_NUMBERS = (
    "abs(datum.value) >= 1e9 ? format(datum.value / 1e9, '~g') + 'bn' : abs(datum.value) >= 1e6 ? format(datum.value /"
    " 1e6, '~g') + 'm' : format(datum.value, ',~g')"
)


@dataclass(frozen=True)
class Axis:
    """Categories keep the order of their first mention."""

    title: str
    kind: Literal["number", "free", "year", "log", "share", "category"] = "number"


@dataclass(frozen=True)
class Layer:
    """Points have x and y, and perhaps x2, y2, text and series. A layer with no series is grey."""

    mark: Mark
    points: list[Record]


@dataclass(frozen=True)
class Chart:
    """`rules` are labelled reference lines across y. `at_risk` are numbers set under the x axis, by series."""

    x: Axis
    y: Axis
    layers: list[Layer]
    rules: dict[str, float] = field(default_factory=dict)
    at_risk: list[Record] = field(default_factory=list)

    def values(self, name: str) -> list[Any]:
        return [point[name] for layer in self.layers for point in layer.points if _drawn(point.get(name)) is not None]


def _drawn(value: object) -> object:
    """A hidden or missing number leaves a gap."""
    return value if isinstance(value, str) or (isinstance(value, int | float) and math.isfinite(value)) else None


def _data(points: Iterable[Record]) -> Record:
    return {"values": [{name: _drawn(value) for name, value in point.items()} for point in points]}


def _channel(chart: Chart, name: str) -> Record:
    axis: Axis = getattr(chart, name)
    values = chart.values(name)
    found: Record = {
        "field": name,
        "title": axis.title or None,
        "axis": {"grid": name == "y" or chart.y.kind == "category"},
    }
    if axis.kind == "category":
        levels = list(dict.fromkeys(values))
        crowded = name == "x" and len(levels) * max((len(str(level)) + 1 for level in levels), default=0) > 55
        return found | {"type": "ordinal", "sort": levels, "axis": {"labelAngle": -45 if crowded else 0}}
    found["axis"] |= {
        "tickCount": 6,
        **({"format": "d", "tickMinStep": 1} if axis.kind == "year" else {"labelExpr": _SHORT_NUMBERS}),
    }
    scale: Record = {"zero": axis.kind == "number", "nice": axis.kind != "year"}
    if axis.kind == "share":
        scale, found["axis"] = {"domain": [0, 1]}, {"format": ".0%", "tickCount": 5, "grid": True}
    if axis.kind == "log":
        scale = {"type": "log", "nice": False, "padding": 12}
        found["axis"]["values"] = [digit * 10.0**power for power in range(-6, 15) for digit in (1, 3)]
    return found | {"type": "quantitative", "scale": scale | ({"padding": 28} if axis.kind == "free" else {})}


def _layer(chart: Chart, layer: Layer, series: list[str], legend: Record | None) -> Record:
    given = {name for point in layer.points for name in point}
    encoding: Record = {name: _channel(chart, name) for name in ("x", "y")}
    encoding |= {name: {"field": name} for name in ("x2", "y2", "text", "detail") if name in given}
    mark = _MARKS[layer.mark] | {"color": _INK if layer.mark == "labels" else _GREY}
    if layer.mark == "tiles":
        encoding["color"] = {
            "field": "value",
            "type": "quantitative",
            "scale": {"scheme": "cividis"},
            "legend": {"labelExpr": _SHORT_NUMBERS, "gradientLength": 260},
        }
    elif "series" in given:
        encoding["color"] = {
            "field": "series",
            "type": "nominal",
            "scale": {"domain": series, "range": COLOURS},
            "legend": legend,
        }
        if layer.mark in ("points", "options"):
            encoding["shape"] = {
                "field": "series",
                "type": "nominal",
                "scale": {"domain": series, "range": _SHAPES},
                "legend": legend,
            }
        if layer.mark == "line" and all(other.mark != "points" for other in chart.layers):
            dashes = {"domain": series, "range": _DASHES}
            encoding["strokeDash"] = {
                "field": "series",
                "type": "nominal",
                "scale": dashes,
                "legend": legend and legend | {"symbolType": "stroke"},
            }
        joined = any(other.mark in ("line", "dashed", "joined") for other in chart.layers)
        for name in ("x", "y"):
            if getattr(chart, name).kind == "category" and layer.mark in ("bars", "points", "whiskers") and not joined:
                encoding[f"{name}Offset"] = {"field": "series", "sort": series}
    if layer.mark in ("bars", "band"):
        encoding["x" if chart.y.kind == "category" else "y"]["stack"] = None
    return {"data": _data(layer.points), "mark": mark, "encoding": encoding}


def _rules(chart: Chart) -> list[Record]:
    along = "x" if chart.y.kind == "category" else "y"
    data, place = _data({along: at, "text": text} for text, at in chart.rules.items()), {along: _channel(chart, along)}
    words = {"x": _WIDTH, "align": "right", "dy": -7} if along == "y" else {"y": -7}
    return [
        {"data": data, "mark": {"type": "rule", "color": _INK, "strokeDash": [2, 3]}, "encoding": place},
        {
            "data": data,
            "mark": {"type": "text", "fontSize": 11, "color": _INK, **words},
            "encoding": place | {"text": {"field": "text"}},
        },
    ]


def _at_risk(chart: Chart, series: list[str]) -> Record:
    scale = {"domain": series, "range": COLOURS}
    labels = {"title": None, "domain": False, "ticks": False, "grid": False, "labelFontSize": 10, "labelLimit": 80}
    times = {"orient": "top", "values": sorted({number["x"] for number in chart.at_risk}), "format": ".2~f"}
    return {
        "width": _WIDTH,
        "height": {"step": 15},
        "title": {
            "text": "Number at risk, at these times",
            "anchor": "start",
            "frame": "group",
            "fontSize": 11,
            "fontWeight": "normal",
        },
        "data": _data(chart.at_risk),
        "mark": {"type": "text", "fontSize": 10},
        "encoding": {
            "x": _channel(chart, "x") | {"axis": labels | times},
            "y": {"field": "series", "type": "nominal", "sort": series, "axis": labels if len(series) > 1 else None},
            "color": {"field": "series", "type": "nominal", "scale": scale},
            "text": {"field": "text"},
        },
    }


def specification(chart: Chart) -> Record:
    series = list(dict.fromkeys(chart.values("series")))
    long = sum(len(name) + 6 for name in series) > 60
    legend = {"columns": 2 if long and max(map(len, series)) > 14 else 3 if long else 0} if len(series) > 1 else None
    layers = [_layer(chart, layer, series, legend) for layer in chart.layers if layer.points]
    bars = len(set(chart.values("y"))) * (max(len(series), 1) if chart.layers[0].mark == "bars" else 1)
    plot = {
        "width": _WIDTH - 110 if chart.y.kind == "category" else _WIDTH,
        "height": (
            max(min(24 * bars, 420), 90) if chart.y.kind == "category" and chart.x.kind != "category" else _HEIGHT
        ),
        "layer": layers + (_rules(chart) if chart.rules else []),
    }
    if chart.at_risk:
        plot = {"vconcat": [plot, _at_risk(chart, series)], "spacing": 6, "resolve": {"scale": {"x": "shared"}}}
    # The reader's font may be wider than the one that the labels were measured in.
    padding = {
        "left": 26 if chart.y.kind == "category" else 16 if chart.at_risk else 8,
        "right": 12,
        "top": 8,
        "bottom": 8,
    }
    return plot | {"config": _STYLE, "padding": padding}


def draw(chart: Chart, cache: Cache, render: Callable[[Record], str] = to_svg) -> str:
    """Empty if it cannot be drawn, which is not kept in the cache."""
    wanted = specification(chart)
    try:
        return str(cache(wanted, lambda: _in_order(render(wanted))))
    except NotDrawn:
        return ""


def _in_order(svg: str) -> str:
    """Vega numbers clips and gradients across all that it has drawn, which would make a chart depend on the others."""
    numbers: dict[str, int] = {}
    return re.sub(
        r'(?:(?<=id=")|(?<=url\(#))(clip|gradient_)\d+',
        lambda found: f"{found[1]}{numbers.setdefault(found[0], len(numbers))}",
        svg,
    )
