"""report.html: one file that needs nothing else."""

import base64
import hashlib
import math
import re
from collections.abc import Callable, Iterator
from importlib.resources import files
from itertools import pairwise
from statistics import median

from jinja2 import Environment, StrictUndefined

from renalflow.catalog.schema import Column
from renalflow.catalog.tables import TABLES
from renalflow.figures import figure
from renalflow.names import TOTAL
from renalflow.problems import listed
from renalflow.publish import methods
from renalflow.publish.charts import Chart, svg
from renalflow.publish.exhibits import Exhibit, Finding, Part, amount, capitalised, known, words
from renalflow.publish.explanations import Explanations
from renalflow.publish.published import HIDDEN, Published
from renalflow.publish.sections import data, economics, planning, rates, sensitivity, survival
from renalflow.rows import Record

SECTIONS: dict[str, Callable[[Published], Iterator[Part]]] = {
    "Rates": rates.population_rates,
    "Death rates": rates.death_rates,
    "Remaining lifetime": rates.remaining_life,
    "Survival": survival.survival,
    "Facilities and regions": rates.facilities,
    "DALYs and costs": economics.cost_effectiveness,
    "Pathways": economics.pathways,
    "Caseload": planning.caseload,
    "Prevention": planning.prevention,
    "Choosing between options": economics.decisions,
    "Sensitivity": sensitivity.sensitivity,
    "The data": data.data,
}

_MOST_ROWS = 64
_MOST_NOTES = 6
_AS_WRITTEN = ("parameter", "changes", "term", "unit", "input", "outcome")
_HEADINGS = {
    "overdispersed_position": "Funnel",
    "general_years": "General population",
    "averted_per_patient": "Averted each",
    "time": "Years",
}


def _slug(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")[:60]


def _decimals(values: list[float]) -> int:
    """One number of decimals for a column: three digits in its middling figure, and none for whole numbers."""
    if all(float(value).is_integer() for value in values):
        return 0
    return min(max(2 - math.floor(math.log10(median(abs(value) for value in values if value))), 0), 6)


def _cell(row: Record, column: Column, decimals: int) -> str:
    value = row[column.name]
    if value is None:
        return TOTAL if column.role == "key" else "–"
    if column.role == "value" and known(value):
        return (
            f"{value:,.{decimals}f}".replace("-", "−")
            if abs(value) >= 0.5 * 10**-decimals or not value
            else f"{value:.1g}"
        )
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
    if isinstance(value, str) and column.name not in _AS_WRITTEN:
        return words(value)
    return str(value) if value is HIDDEN or (isinstance(value, int) and not isinstance(value, bool)) else figure(value)


def _table(published: Published, exhibit: Exhibit, explanations: Explanations) -> Record:
    rows, declared = exhibit.rows[:_MOST_ROWS], TABLES[exhibit.table]
    layout = {column.name: column for column in declared.layout(declared.strata(list(rows[0])))}
    wanted = exhibit.columns.split() if isinstance(exhibit.columns, str) else exhibit.columns
    columns = [layout[name] for name in dict.fromkeys(wanted) if any(row[name] not in (None, TOTAL) for row in rows)]
    decimals = {
        c.name: _decimals([row[c.name] for row in rows if known(row[c.name])]) for c in columns if c.role == "value"
    }
    for before, column in pairwise(columns):
        if column.name in ("lower", "upper") and before.name in decimals:
            decimals[column.name] = decimals[before.name]
    units: dict[str, list[str]] = {}
    for column in (
        column
        for column in columns
        if column.unit and not column.unit.startswith("as ") and column.name not in ("lower", "upper")
    ):
        if words(column.name).replace(" ", "-") != (unit := published.filled(column.unit)):
            units.setdefault(unit, []).append(
                _HEADINGS.get(column.name, words(column.name)).lower()
                if column.name in _HEADINGS
                else words(column.name)
            )
    notes = list(dict.fromkeys(str(row["note"]) for row in rows if row.get("note") and row["note"] is not HIDDEN))[
        :_MOST_NOTES
    ]
    return {
        "headings": [
            {
                "text": _HEADINGS.get(c.name, capitalised(words(c.name))),
                "about": c.description,
                "numeric": c.role == "value",
            }
            for c in columns
        ],
        "rows": [
            {
                "cells": [
                    {
                        "text": _cell(row, column, decimals.get(column.name, 0)),
                        "numeric": column.role == "value",
                        "figure": (
                            explanations.of(exhibit.table, column.name, row)
                            if column.role == "value" and row[column.name] is not None
                            else None
                        ),
                    }
                    for column in columns
                ],
                "marks": ",".join(
                    [
                        *"p" * (row.get("preliminary") is True),
                        *(str(at) for at, note in enumerate(notes, 1) if note == row.get("note")),
                    ]
                ),
            }
            for row in rows
        ],
        "units": "; ".join(f"{', '.join(names)}: {unit}" for unit, names in units.items()),
        "notes": notes,
        "preliminary": any(row.get("preliminary") is True for row in rows),
        "hides": any(row[column.name] is HIDDEN for row in rows for column in columns),
        "more": len(exhibit.rows) - len(rows),
    }


def _alternative(title: str, chart: Chart) -> str:
    """What a reader who cannot see the chart is told."""
    parts = []
    for axis, names in ((chart.y, ("y", "y2")), (chart.x, ("x", "x2"))):
        values = [value for name in names for value in chart.values(name)]
        ends = (
            (values[0], values[-1])
            if axis.kind == "category"
            else map(str if axis.kind == "year" else amount, (min(values), max(values)))
        )
        parts.append(f"{axis.title or 'Items'}, from {' to '.join(map(str, ends))}")
    series = list(dict.fromkeys(chart.values("series")))
    return (
        f"Chart: {title}. {parts[0]}; by {parts[1]}.{f' Series: {listed(series, 10)}.' if len(series) > 1 else ''} The"
        " figures are in the table beside it."
    )


def _asset(name: str) -> str:
    return files(__package__).joinpath("page", name).read_text(encoding="utf-8")


def report(published: Published) -> tuple[str, dict[str, str]]:
    """The page, and each of its charts by name."""
    explanations, charts = Explanations(published), dict[str, str]()
    sections, findings = [], []
    for heading, build in SECTIONS.items():
        parts, exhibits = list(build(published)), []
        for exhibit in (part for part in parts if isinstance(part, Exhibit) and part.rows):
            shown = {
                "title": exhibit.title,
                "caption": exhibit.caption,
                "minor": exhibit.minor,
                "table_name": exhibit.table,
                "chart": None,
            }
            if (chart := exhibit.chart) and chart.values("x") and chart.values("y"):
                name = f"{len(charts) + 1:02}-{_slug(exhibit.title)}"
                charts[name] = svg(chart)
                shown["chart"] = {
                    "data": base64.b64encode(charts[name].encode()).decode(),
                    "alternative": _alternative(exhibit.title, chart),
                }
            exhibits.append(shown | _table(published, exhibit, explanations))
        findings += [
            {"sentence": part.sentence, "section": _slug(heading)} for part in parts if isinstance(part, Finding)
        ]
        sections += [{"heading": heading, "anchor": _slug(heading), "exhibits": exhibits}] * bool(exhibits)
    script = _asset("report.js")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    page = environment.from_string(_asset("report.html")).render(
        title=published.about["title"] or published.about["study"],
        study=published.about["study"],
        simulated=published.simulated,
        findings=findings,
        sections=sections,
        warnings=list(dict.fromkeys(row["message"] for row in published.shown("warnings"))),
        methods=list(methods.paragraphs(published)),
        settings=methods.settings(published),
        inputs=methods.inputs(published),
        versions=published.connection.execute(
            "FROM lineage.versions ORDER BY package <> 'renalflow', package"
        ).fetchall(),
        cheers=methods.cheers(published),
        suppress_below=published.setting("publish.suppress_below"),
        confidence=published.setting("confidence"),
        explanations=explanations.work_out(),
        style=_asset("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return page, charts
