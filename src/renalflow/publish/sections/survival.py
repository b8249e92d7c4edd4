"""Observed survival, and the curves fitted to it."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from renalflow.methods.distributions import DISTRIBUTIONS
from renalflow.publish.charts import Axis, Chart, Layer
from renalflow.publish.exhibits import (
    Exhibit,
    Finding,
    Part,
    condition_for,
    groupings,
    joined,
    known,
    named,
    observed_steps,
    panels,
    points,
    rows_of,
    strata_of,
    with_limits,
    words,
)
from renalflow.publish.published import Published
from renalflow.rows import Record, grouped

_MOST_CHARTS = 7
_PAST_THE_DATA = 2.0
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


def _chart(published: Published, rows: list[Record], keys: list[str], series: Sequence[str]) -> Chart:
    curves = {named(same[0], series) or "all": condition_for(same[0], keys) for same in grouped(rows, keys).values()}
    steps = {name: observed_steps(published, curve) for name, curve in curves.items()}
    until = _PAST_THE_DATA * max((row["time"] for each in steps.values() for row in each), default=0)
    observed, band, fitted = [], [], []
    for name, curve in curves.items():
        own = steps[name]
        observed += [point | {"series": name} for point in points(own, x="time", y="survival")]
        band += [point | {"series": name} for point in points(own, x="time", y="lower", y2="upper")]
        if until:
            fitted += [point | {"series": name} for point in _fitted(published, curve, until)]
    from_points = rows[0]["made_from"] == "points"
    layers = (
        [Layer("points", [point for point in observed if point["x"]])]
        if from_points
        else [Layer("band", band), Layer("step", observed)]
    )
    at_risk, last = [], -np.inf
    for time in sorted({row["time"] for row in rows if not from_points and row["time"] <= until}):
        if time - last >= 0.12 * until:
            last = time
            at_risk += [
                {
                    "x": time,
                    "series": named(row, series) or "all",
                    "text": f"{row['at_risk']:,}" if known(row["at_risk"]) else "*",
                }
                for row in rows
                if row["time"] == time
            ]
    return Chart(Axis("Years"), Axis("Surviving", "share"), [*layers, Layer("dashed", fitted)], at_risk=at_risk)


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
        return
    strata, further = strata_of(table), published.setting("survival.cohorts") or []
    for place, (title, rows, series) in enumerate(list(_views(table.records, strata))[: _MOST_CHARTS + len(further)]):
        chart = _chart(published, rows, ["cohort", *strata], series)
        observed = (
            "Points are as published" if rows[0]["made_from"] == "points" else "Solid: Kaplan-Meier, within its limits"
        )
        caption = f"{observed}. Dashed: the fitted curve, drawn on past the data with no correction for ageing."
        yield Exhibit(
            title,
            "survival",
            rows,
            [*series, "time", "at_risk", "survival", "lower", "upper"],
            chart,
            caption,
            minor=place > 0,
        )
        if place == 0 and (times := [row["time"] for row in rows if known(row["survival"]) and 0 < row["time"] <= 5]):
            shares = (
                f"{row['survival']:.0%}" + (f" ({label})" if (label := named(row, series)) else "")
                for row in rows
                if row["time"] == max(times) and known(row["survival"])
            )
            whose = title.partition(": ")[2]
            yield Finding(
                f"Survival at {max(times):.3g} {'year' if max(times) == 1 else 'years'}"
                f"{f' ({whose})' if whose else ''} was"
                f" {joined(list(shares)[:4])}."
            )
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
    incidence = rows_of(published, "cumulative_incidence")
    for by, rows in list(groupings(incidence, strata_of(incidence) if incidence.records else []).items())[:1]:
        yield Exhibit(
            "Competing outcomes",
            "cumulative_incidence",
            rows,
            ["cohort", *by, "outcome", "time", "probability", "lower", "upper"],
            minor=True,
        )
