"""report.html: one file that needs nothing else."""

import base64
import hashlib
import re
from collections.abc import Callable
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from renalflow.problems import listed
from renalflow.publish import methods
from renalflow.publish.chapters import APPENDIX, CHAPTERS
from renalflow.publish.charts import Chart
from renalflow.publish.downloads import exhibit_csv
from renalflow.publish.exhibits import Exhibit, Finding, LeftOut, amount, protects
from renalflow.publish.explanations import Explanations
from renalflow.publish.gaps import with_gaps
from renalflow.publish.left_out import worth_showing
from renalflow.publish.opening import opening
from renalflow.publish.page_tables import page_table
from renalflow.publish.promise import in_words
from renalflow.publish.published import Published
from renalflow.rows import Record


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


class _Contents:
    """The chapters as the page shows them, and the charts, explanations and omissions met on the way."""

    def __init__(self, published: Published, draw: Callable[[Chart], str]) -> None:
        self._published, self._draw = published, draw
        self.explanations = Explanations(published)
        self.charts: dict[str, str] = {}
        self.left_out: list[tuple[str, LeftOut]] = []
        self.chapters: list[Record] = []
        for title in CHAPTERS:
            if title != APPENDIX and (chapter := self._chapter(title, str(len(self.chapters) + 1)))["sections"]:
                self.chapters.append(chapter)
        self.appendix = self._chapter(APPENDIX, "A")

    def _chapter(self, title: str, number: str) -> Record:
        sections, before = [], 0
        for heading, build in CHAPTERS[title].items():
            parts = list(worth_showing(build(self._published)))
            self.left_out += [(heading, part) for part in parts if isinstance(part, LeftOut)]
            exhibits = sorted((part for part in parts if isinstance(part, Exhibit)), key=lambda exhibit: exhibit.minor)
            findings = [part for part in parts if isinstance(part, Finding)]
            shown = [self._exhibit(each, f"{number}.{at}") for at, each in enumerate(exhibits, before + 1)]
            before += len(shown)
            if shown and all(exhibit["minor"] for exhibit in shown):
                shown[0]["minor"] = False
            if shown or findings:
                sections.append({"heading": heading, "anchor": _slug(heading), "exhibits": shown, "findings": findings})
        return {"title": title, "number": number, "anchor": _slug(title), "sections": sections}

    def _exhibit(self, exhibit: Exhibit, number: str) -> Record:
        published = self._published
        chart, gaps = with_gaps(exhibit.chart, protects(published)) if exhibit.chart else (None, "")
        image = None
        if chart and (svg := self._draw(chart)):
            self.charts[f"{len(self.charts) + 1:02}-{_slug(exhibit.title)}"] = svg
            image = {"data": base64.b64encode(svg.encode()).decode(), "alternative": _alternative(exhibit.title, chart)}
        return {
            "number": number,
            "title": exhibit.title,
            "caption": f"{exhibit.caption} {gaps if image else ''}".strip(),
            "minor": exhibit.minor,
            "table_name": exhibit.table,
            "chart": image,
            "csv": base64.b64encode(exhibit_csv(published, exhibit)).decode(),
            "file": f"{'simulated-' if published.simulated else ''}{_slug(f'{number} {exhibit.title}')}.csv",
        } | page_table(published, exhibit, self.explanations)


def report(published: Published, draw: Callable[[Chart], str]) -> tuple[str, dict[str, str]]:
    """The page, and each of its charts by name."""
    contents = _Contents(published, draw)
    key_figures, sentences = opening([[each["findings"] for each in one["sections"]] for one in contents.chapters])
    script = _asset("report.js")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    page = environment.from_string(_asset("report.html")).render(
        title=published.about["title"] or published.about["study"],
        study=published.about["study"],
        simulated=published.simulated,
        key_figures=key_figures,
        chapters=[chapter | {"opening": own} for chapter, own in zip(contents.chapters, sentences, strict=True)],
        appendix=contents.appendix,
        left_out=contents.left_out,
        warnings=list(dict.fromkeys(row["message"] for row in published.shown("warnings"))),
        methods=list(methods.paragraphs(published)),
        settings=methods.settings(published),
        inputs=methods.inputs(published),
        versions=published.connection.execute(
            "FROM lineage.versions ORDER BY package <> 'renalflow', package"
        ).fetchall(),
        cheers=methods.cheers(published),
        promise=in_words(published) if protects(published) else "",
        confidence=published.setting("confidence"),
        explanations=contents.explanations.work_out(),
        style=_asset("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return page, contents.charts
