"""Observed survival, and the curves fitted to it."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from renalflow.methods.distributions import DISTRIBUTIONS
from renalflow.publish.charts import Axis, Chart, Layer
from renalflow.publish.exhibits import (
    Exhibit,
    Finding,
    Part,
    condition_for,
    curve_mark,
    emptied,
    groupings,
    joined,
    known,
    named,
    observed_steps,
    panels,
    points,
    protects,
    rows_of,
    strata_of,
    with_limits,
    words,
)
from renalflow.publish.published import HIDDEN, Published
from renalflow.rows import Record, grouped

_MOST_CHARTS = 7
_PAST_THE_DATA = 1.5
_BETWEEN_NUMBERS = 0.1
"""The share of the axis that a number at risk takes."""
_KINDS = {
    "_from_day_1$": "Survival from the first day",
    "_graft$": "Graft survival",
    "_graft_death_censored$": "Graft survival, censored at death",
    "_technique$": "Technique survival",
    "^prevalent_": "Survival of prevalent patients through the year",
    "^waiting_list$": "Share still on the waiting list",
    "^time_to_listing$": "Share alive, not yet listed and with no transplant",
}
"""The title of the chart for the cohorts whose names match each pattern."""
_USUAL = "Observed and fitted survival"


def _fitted(published: Published, curve: str, until: float) -> list[Record]:
    """The chosen fit, from its published parameters."""
    for fit in rows_of(published, "survival_fits", f"{curve} AND chosen AND covariates IS NULL"):
        same = f"{curve} AND covariates IS NULL AND {condition_for(fit, ['distribution', 'method'])}"
        estimates = {row["parameter"]: row["estimate"] for row in published.shown("survival_parameters", same)}
        distribution = DISTRIBUTIONS[fit["distribution"]]
        parameters = tuple(estimates.get(name, np.nan) for name in ("intercept", *distribution.extra))
        if known(*parameters):
            times = until * np.linspace(0.01, 1, 50) ** 2
            alive = np.exp(-distribution.cumulative_hazard(times, parameters))
            return [{"x": float(x), "y": float(y)} for x, y in zip(times, alive, strict=True)]
    return []


def _at_risk(rows: list[Record], series: Sequence[str], drawn: list[str], until: float) -> list[Record]:
    """At the times that have room, and a published number for every curve that is drawn. One time alone is no row."""
    numbers: list[Record] = []
    for (time,), same in sorted(grouped(rows, ["time"]).items()):
        at_risk = {named(row, series) or "all": row["at_risk"] for row in same}
        room = not numbers or time - numbers[-1]["x"] >= _BETWEEN_NUMBERS * until
        whole = known(*map(at_risk.get, drawn)) and any(map(at_risk.get, drawn))
        if room and whole and _BETWEEN_NUMBERS / 2 * until <= time <= until:
            numbers += [{"x": time, "series": name, "text": f"{at_risk[name]:,.0f}"} for name in drawn]
    return numbers if len(numbers) > len(drawn) else []


def _stretches(curve: list[Record], hidden: list[float]) -> tuple[list[Record], list[Record]]:
    """The curve's points in unbroken runs, and the two ends of each stretch that passes a hidden time."""
    solid, across, run = [curve[0] | {"detail": 0}], [], 0
    for before, point in pairwise(curve):
        if any(before["x"] < time < point["x"] for time in hidden):
            run += 1
            across += [before | {"detail": run}, point | {"detail": run}]
        solid.append(point | {"detail": run})
    return solid, across


def _chart(published: Published, rows: list[Record], keys: list[str], series: Sequence[str]) -> tuple[Chart, str]:
    """With its caption."""
    curves = {named(same[0], series) or "all": condition_for(same[0], keys) for same in grouped(rows, keys).values()}
    steps = {name: observed_steps(published, curve) for name, curve in curves.items()}
    drawn = [name for name in curves if len(steps[name]) > 1]
    until = _PAST_THE_DATA * max(row["time"] for each in steps.values() for row in each)
    observed: list[Record] = [{"x": 0, "y": None, "series": name} for name in curves if name not in drawn]
    band, fitted, dotted = [], [], []
    for name in drawn:
        hidden = [row["time"] for row in rows if row["survival"] is HIDDEN and (named(row, series) or "all") == name]
        curve = [point | {"series": name} for point in points(steps[name], x="time", y="survival")]
        solid, across = _stretches(curve, hidden)
        observed += solid
        dotted += across
        band += [point | {"series": name} for point in points(steps[name], x="time", y="lower", y2="upper")]
        fitted += [point | {"series": name} for point in _fitted(published, curves[name], until)]
    if rows[0]["made_from"] == "points":
        layers, at_risk = [Layer("points", [point for point in observed if point["x"]])], []
        caption = "Points are as published."
    else:
        layers = [Layer("band", band), Layer(curve_mark(published), observed), Layer("dotted", dotted)]
        at_risk = _at_risk(rows, series, drawn, until)
        joins = " Straight lines join the times at which it is published." if protects(published) else ""
        caption = f"Solid: Kaplan-Meier, within its limits.{joins}" + (" Dotted: across hidden ones." if dotted else "")
        caption += "" if at_risk else " The row of numbers at risk is left out, since too few can be shown."
    caption += " Dashed: the fitted curve, drawn on past the data with no correction for ageing." if fitted else ""
    chart = Chart(Axis("Years"), Axis("Surviving", "share"), [*layers, Layer("dashed", fitted)], at_risk=at_risk)
    return chart, caption if drawn else "There are too few events for a curve."


def _finding(title: str, rows: list[Record], series: Sequence[str]) -> Iterator[Finding]:
    shown = [row for row in rows if known(row["survival"]) and 0 < row["time"] <= 5]
    if not (last := [row for row in shown if row["time"] == max(each["time"] for each in shown)]):
        return
    when = f"at {last[0]['time']:.3g} {'year' if last[0]['time'] == 1 else 'years'}"
    shares = [f"{row['survival']:.0%}" + (f" ({label})" if (label := named(row, series)) else "") for row in last]
    whose = title.partition(": ")[2]
    yield Finding(
        f"Survival {when}{f' ({whose})' if whose else ''} was {joined(shares[:4])}.",
        f"{last[0]['survival']:.0%}",
        ", ".join(filter(None, [f"survival {when}", whose, named(last[0], series)])),
    )


def _views(rows: list[Record], strata: list[str]) -> Iterator[tuple[str, list[Record], Sequence[str]]]:
    """Whole cohorts side by side, like with like; then the main cohort by each grouping."""
    found = groupings(rows, strata)
    kinds: dict[str, list[Record]] = {title: [] for title in (_USUAL, *_KINDS.values())}
    for row in found.pop((), []):
        kinds[next((title for pattern, title in _KINDS.items() if re.search(pattern, row["cohort"])), _USUAL)].append(
            row
        )
    for title, own in (item for item in kinds.items() if item[1]):
        yield from (
            (f"{title}{': ' + name if name else ''}", some, keys) for name, some, keys in panels(own, ["cohort"])
        )
    for by, own in sorted(found.items(), key=lambda item: "year" in item[0]):
        for (cohort,), same in list(grouped(own, ["cohort"]).items())[: 1 if kinds[_USUAL] else None]:
            for name, some, keys in panels(same, by):
                subject = ", ".join(filter(None, [named({"cohort": cohort}, ["cohort"]), name]))
                yield f"Survival by {' and '.join(map(words, keys))}{': ' + subject if subject else ''}", some, keys


def survival(published: Published) -> Iterator[Part]:
    table = rows_of(published, "survival")
    if not table.records:
        yield from emptied(published, "survival", "Survival")
        return
    strata, further = strata_of(table), published.setting("survival.cohorts") or []
    for place, (title, rows, series) in enumerate(list(_views(table.records, strata))[: _MOST_CHARTS + len(further)]):
        chart, caption = _chart(published, rows, ["cohort", *strata], series)
        yield Exhibit(
            title,
            "survival",
            [row for row in rows if row["survival"] is not None] or rows,
            [*series, "time", "at_risk", "survival", "lower", "upper"],
            chart,
            caption,
            minor=place > 0,
        )
        if place == 0:
            yield from _finding(title, rows, series)
    if ratios := rows_of(published, "hazard_ratios").records:
        shown = "cohort term reference hazard_ratio lower upper p"
        yield Exhibit("Hazard ratios", "hazard_ratios", ratios, shown, minor=True)
    if tests := rows_of(published, "cox_tests").records:
        yield Exhibit(
            "Tests of proportional hazards",
            "cox_tests",
            tests,
            "cohort term statistic degrees_of_freedom p",
            caption="A small P value says that the term's hazard ratio changes with time, so that the one above is"
            " an average over the follow-up.",
            minor=True,
        )
    if yearly := [
        row
        for row in groupings(table.where(time=1), strata).get(("year",), [])
        if row["cohort"].startswith("prevalent_")
    ]:
        chart = with_limits(yearly, "year", "survival", "Surviving the year", ["cohort"])
        columns = "cohort year survival lower upper"
        yield Exhibit("One-year survival of prevalent patients", "survival", yearly, columns, chart, "Not adjusted.")
    incidence = rows_of(published, "cumulative_incidence", "cohort NOT IN ('waiting_list', 'time_to_listing')")
    for by, rows in list(groupings(incidence, strata_of(incidence) if incidence.records else []).items())[:1]:
        yield Exhibit(
            "Competing outcomes",
            "cumulative_incidence",
            rows,
            ["cohort", *by, "outcome", "time", "probability", "lower", "upper"],
            minor=True,
        )
