"""A standard patient's survival, net survival, half-lives, and the funnel plot of facilities' survival."""

from collections.abc import Iterator, Sequence

from renalflow.names import UNKNOWN
from renalflow.publish.charts import Axis, Chart, Layer, Mark
from renalflow.publish.exhibits import (
    Exhibit,
    Part,
    groupings,
    known,
    named,
    panels,
    points,
    rows_of,
    strata_of,
    words,
)
from renalflow.publish.published import Published
from renalflow.rows import Record, grouped

_MOST_CHARTS = 4
_FUNNELS: dict[Mark, str] = {"dashed": "funnel", "joined": "alarm", "dotted": "overdispersed_alarm"}


def _titled(title: str, *parts: str) -> str:
    return f"{title}: {subject}" if (subject := ", ".join(filter(None, parts))) else title


def _over_time(rows: list[Record], series: Sequence[str], title: str) -> Chart:
    estimates = points(rows, series, x="time", y="survival")
    ranges = Layer("whiskers", points(rows, series, x="time", y="lower", y2="upper"))
    return Chart(Axis("Years"), Axis(title, "share"), [ranges, Layer("joined", estimates), Layer("points", estimates)])


def _standard_patient(published: Published) -> Iterator[Part]:
    table = rows_of(published, "cox_survival")
    views = [(own[0], *panel) for own in grouped(table, ["cohort"]).values() for panel in panels(own, strata_of(table))]
    for place, (first, name, rows, series) in enumerate(views[:_MOST_CHARTS]):
        patient = f", for a patient with {first['standard_patient']}" if first["standard_patient"] else ""
        yield Exhibit(
            _titled("Survival of a standard patient", named(first, ["cohort"]), name),
            "cox_survival",
            rows,
            [*series, "time", "survival", "lower", "upper"],
            _over_time(rows, series, "Surviving"),
            f"From the Cox model of {published.setting('survival.cox.terms')}{patient}.",
            minor=place > 0,
        )


def _net(published: Published) -> Iterator[Part]:
    table = rows_of(published, "net_survival")
    found = groupings(table, strata_of(table)) if table.records else {}
    views = [
        panel
        for by, rows in sorted(found.items(), key=lambda item: "year" in item[0])
        for panel in panels(rows, ["cohort", *by])
    ]
    for place, (name, rows, series) in enumerate(views[:_MOST_CHARTS]):
        by = " and ".join(words(key) for key in series if key != "cohort")
        yield Exhibit(
            _titled(f"Net survival by {by}" if by else "Net survival", name),
            "net_survival",
            rows,
            [*series, "time", "survival", "lower", "upper", "excess_rate"],
            _over_time(rows, series, "Net survival"),
            "Survival had the general population's deaths been removed (Pohar Perme). The excess rate is of the deaths"
            " so far beyond those that the life table expects.",
            minor=place > 0,
        )


def _half_lives(published: Published) -> Iterator[Part]:
    table = rows_of(published, "half_lives")
    found = groupings(table, strata_of(table)) if table.records else {}
    for place, (by, rows) in enumerate(list(found.items())[:_MOST_CHARTS]):
        yield Exhibit(
            f"Half-life by {' and '.join(map(words, by))}" if by else "Half-life",
            "half_lives",
            rows,
            ["cohort", *by, "basis", "years", "lower", "upper", "projected_years"],
            caption="An observed half-life is the curve's median. A projected one is the further years for those that"
            " last the first year, if the rate after it stays the same. Do not compare one kind with the other.",
            minor=place > 0,
        )


def funnels(published: Published) -> Iterator[Part]:
    table = rows_of(published, "facility_survival")
    for place, cohort in enumerate(table.distinct("cohort")[:_MOST_CHARTS]):
        (unit,) = strata_of(table)
        if not (units := [row for row in table.where(cohort=cohort) if row[unit] not in (None, UNKNOWN)]):
            continue
        rows = sorted(
            (row for row in units if known(row["expected"], row["funnel_lower"])), key=lambda row: row["expected"]
        )
        shown = [row for row in rows if known(row["survival"])]
        lines = [
            (mark, side, points(rows, x="expected", y=f"{limit}_{side}"))
            for mark, limit in _FUNNELS.items()
            for side in ("lower", "upper")
        ]
        outside = [row for row in shown if row["position"] in ("very_low", "very_high")]
        layers = [
            *(Layer(mark, line) for mark, _, line in lines),
            Layer("points", points(shown, [], x="expected", y="survival")),
            Layer("labels", points(outside, x="expected", y="survival", text=unit)),
        ]
        axes = Axis("Expected events"), Axis("Adjusted share surviving", "free")
        yield Exhibit(
            _titled(f"Adjusted {units[0]['time']:.3g}-year survival by {words(unit)}", named(units[0], ["cohort"])),
            "facility_survival",
            units,
            [unit, "patients", "survival", "lower", "upper", "position"],
            Chart(*axes, layers, {"overall": shown[0]["overall_survival"]}) if shown else None,
            f"Adjusted for {units[0]['adjusted_for']}. Dashed: 95% Poisson limits. Solid: 99.8%."
            + (
                " Dotted: 99.8%, allowing for overdispersion."
                if rows and known(rows[0]["overdispersed_alarm_lower"])
                else ""
            )
            + (" Those whose counts are hidden are not drawn." if len(shown) < len(rows) else ""),
            minor=place > 0,
        )


def further_survival(published: Published) -> Iterator[Part]:
    for exhibits in (_standard_patient, _net, _half_lives):
        yield from exhibits(published)
