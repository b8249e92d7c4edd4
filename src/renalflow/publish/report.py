"""report.html: one file that needs nothing else."""

import base64
import hashlib
import re
from collections.abc import Callable, Iterator
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from renalflow.problems import listed
from renalflow.publish import methods
from renalflow.publish.charts import Chart
from renalflow.publish.exhibits import Exhibit, Finding, Part, amount
from renalflow.publish.explanations import Explanations
from renalflow.publish.page_tables import page_table
from renalflow.publish.published import Published
from renalflow.publish.sections import (
    data,
    decisions,
    durations,
    economics,
    further_survival,
    groups,
    patients,
    planning,
    rates,
    sensitivity,
    survival,
    trends,
)

SECTIONS: dict[str, Callable[[Published], Iterator[Part]]] = {
    "Rates": rates.population_rates,
    "Trends": trends.trends,
    "Patients and their treatment": patients.treatment,
    "Diseases and causes of death": groups.diseases_and_causes,
    "Transplants": patients.transplants,
    "Death rates": rates.death_rates,
    "Remaining lifetime": rates.remaining_life,
    "Survival": survival.survival,
    "Adjusted and net survival": further_survival.further_survival,
    "Expected duration": durations.durations,
    "Facilities and regions": rates.facilities,
    "Burden of disease": economics.burden,
    "DALYs and costs": economics.cost_effectiveness,
    "Pathways": economics.pathways,
    "Caseload": planning.caseload,
    "Prevention": planning.prevention,
    "Choosing between options": economics.decisions,
    "Models and their increments": decisions.submission,
    "Sensitivity": sensitivity.sensitivity,
    "The data": data.data,
}


def _slug(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")[:60]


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


def report(published: Published, draw: Callable[[Chart], str]) -> tuple[str, dict[str, str]]:
    """The page, and each of its charts by name."""
    explanations, charts = Explanations(published), dict[str, str]()
    sections = []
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
            if (chart := exhibit.chart) and chart.values("x") and chart.values("y") and (svg := draw(chart)):
                name = f"{len(charts) + 1:02}-{_slug(exhibit.title)}"
                charts[name] = svg
                shown["chart"] = {
                    "data": base64.b64encode(charts[name].encode()).decode(),
                    "alternative": _alternative(exhibit.title, chart),
                }
            exhibits.append(shown | page_table(published, exhibit, explanations))
        sentences = [part.sentence for part in parts if isinstance(part, Finding)]
        if exhibits:
            sections.append({"heading": heading, "anchor": _slug(heading), "exhibits": exhibits, "findings": sentences})
    script = _asset("report.js")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    page = environment.from_string(_asset("report.html")).render(
        title=published.about["title"] or published.about["study"],
        study=published.about["study"],
        simulated=published.simulated,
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
