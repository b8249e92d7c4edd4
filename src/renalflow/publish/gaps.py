"""A chart's missing figures: no line crosses one, and the reader is told of them."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from renalflow.problems import listed
from renalflow.publish.charts import Chart, Layer
from renalflow.publish.exhibits import known
from renalflow.rows import Record, grouped

_LINES = ("line", "joined")
_FILLED = ("bars", "tiles")
_ESTIMATES = (*_LINES, *_FILLED, "points", "options")


def _places(chart: Chart) -> list[Any]:
    """The places along x at which every line should have a figure. There are none for smooth curves."""
    marks = {layer.mark for layer in chart.layers}
    if marks.isdisjoint(_LINES) or (chart.x.kind not in ("year", "category") and "points" not in marks):
        return []
    places = list(dict.fromkeys(chart.values("x")))
    if chart.x.kind == "category":
        return places
    places.sort()
    yearly = chart.x.kind == "year" and 2 * sum(b - a == 1 for a, b in pairwise(places)) >= len(places) - 1
    return list(range(places[0], places[-1] + 1)) if yearly and places else places


def _broken(layer: Layer, places: list[Any]) -> Layer:
    """With an empty point wherever a series has no row between two that it has."""
    if not places or layer.mark not in (*_LINES, "band") or not any("series" in point for point in layer.points):
        return layer
    empty: list[Record] = []
    for (series,), own in grouped(layer.points, ["series"]).items():
        present = {point["x"] for point in own}
        at = [index for index, x in enumerate(places) if x in present] or [0]
        empty += [{"x": x, "y": None, "series": series} for x in places[at[0] : at[-1]] if x not in present]
    return Layer(layer.mark, layer.points + empty)


def with_gaps(chart: Chart, protected: bool) -> tuple[Chart | None, str]:
    """The chart as it is to be drawn, if it has any figure, and what to say under it."""
    value = "value" if chart.layers[0].mark == "tiles" else "x" if chart.y.kind == "category" else "y"
    points = [point for layer in chart.layers for point in layer.points]
    if not (drawn := {point.get("series") for point in points if known(point[value])}):
        return None, ""
    if chart.x.kind == "number" and value == "y":  # times past the follow-up are no gap
        last = max((point["x"] for point in points if known(point["x"], point["y"])), default=0)
        within = (
            Layer(each.mark, [p for p in each.points if not known(p["x"]) or p["x"] <= last]) for each in chart.layers
        )
        chart = replace(chart, layers=list(within))
    undrawn = [name for name in dict.fromkeys(point.get("series") for point in points) if name and name not in drawn]
    kept = [Layer(each.mark, [p for p in each.points if p.get("series") in drawn]) for each in chart.layers]
    places = _places(chart)
    layers = [_broken(layer, places) for layer in kept]
    estimates = [point for layer in layers if layer.mark in _ESTIMATES for point in layer.points]
    gaps = any(not known(point[value]) for point in estimates if "series" in point or chart.layers[0].mark in _FILLED)
    if protected and places:  # the row of a hidden figure may be absent, at a line's end too
        series = (own for each in kept if each.mark == "points" for own in grouped(each.points, ["series"]).values())
        gaps = gaps or any(len(own) < len(places) for own in series if "series" in own[0])
    why = "hidden to protect small counts, or not available" if protected else "not available"
    notes = [f"Gaps are figures that are {why}."] if gaps else []
    notes += [f"Not drawn, being {why}: {listed(undrawn, 8)}."] if undrawn else []
    return replace(chart, layers=layers), " ".join(notes)
