"""Who is treated and how, transplants and the waiting list, and the reports still to come."""

from collections.abc import Iterator

from renalflow.publish.charts import Axis, Chart, Layer
from renalflow.publish.exhibits import (
    Exhibit,
    Finding,
    Part,
    amount,
    emptied,
    groupings,
    joined,
    known,
    limits,
    points,
    rows_of,
    strata_of,
    words,
)
from renalflow.publish.published import Published
from renalflow.rows import Record, grouped

_MOMENTS = {"day_1": "on day 1", "day_91": "on day 91", "year_end": "at the year's end"}
_UNTREATED = ("dead", "lost", "recovered")
_SUMMARISED = {
    "incidence": "new patients",
    "point_prevalence": "patients at the year's end",
    "transplants": "recipients",
}
_TRANSPLANTS = ("transplants", "deceased_donor", "living_donor", "retransplants", "preemptive_transplants")
_HEADLINES = {
    "transplants": ("In {year}, the number of transplants was {number}.", "transplants in {year}"),
    "waiting": ("At the end of {year}, the waiting list stood at {number}.", "waiting at the end of {year}"),
}
_OUTCOMES = {"waiting_list": "What ends a listing", "time_to_listing": "From the first service to a listing"}


def _by_year(rows: list[Record], series: str, y: str, title: str, axis: Axis | None = None) -> Chart:
    drawn = points(rows, [series], x="year", y=y)
    return Chart(Axis("Year", "year"), axis or Axis(title), [Layer("line", drawn), Layer("points", drawn)])


def _latest(rows: list[Record]) -> list[Record]:
    return [row for row in rows if row["year"] == max(each["year"] for each in rows)]


def _late_reports(published: Published) -> Iterator[Part]:
    rows = rows_of(published, "corrected_incidence").records
    if not any(known(row["corrected"]) for row in rows):
        return
    if known((last := rows[-1])["corrected"], last["cases"]):
        yield Finding(
            f"Of the new patients of {last['year']}, {last['cases']:,} have been reported; with late reports there"
            f" should be {amount(last['corrected'])}{limits(published, last)}."
        )
    series = {"reported": "cases", "with late reports": "corrected"}
    lines = [point | {"series": name} for name, y in series.items() for point in points(rows, x="year", y=y)]
    ranges = [point | {"series": "with late reports"} for point in points(rows, x="year", y="lower", y2="upper")]
    chart = Chart(
        Axis("Year", "year"),
        Axis("New patients"),
        [Layer("line", lines), Layer("points", lines), Layer("whiskers", ranges)],
    )
    columns = "year cases completeness corrected lower upper"
    caption = "Reports are taken to come as late as they did in earlier years. The other exhibits are not corrected."
    yield Exhibit("New patients, with those still to be reported", "corrected_incidence", rows, columns, chart, caption)


def _modalities(published: Published, *measures: str) -> Iterator[Part]:
    table = rows_of(published, "modality_totals")
    for measure in measures:
        own, when = table.where(measure=measure), _MOMENTS[measure]
        everybody = {row["year"]: row["patients"] for row in own.where(modality=None)}
        for finest in ("modality", "therapy"):
            rows = [row for row in own if row["modality"] and bool(row["therapy"]) == (finest == "therapy")]
            if finest == "modality" and everybody and not rows:
                yield from emptied(published, "modality_totals", f"Modality {when}")
            undivided = all(row["patients"] == everybody.get(row["year"]) for row in rows)
            if undivided or (finest == "therapy" and (measure != "year_end" or len(grouped(rows, [finest])) < 2)):
                continue
            shares = [
                row
                | {
                    "share": row["patients"] / whole
                    if known(row["patients"], whole := everybody.get(row["year"])) and whole
                    else None
                }
                for row in rows
            ]
            if finest == "modality" and (
                shown := [row for row in _latest(shares) if known(row["share"]) and row["modality"] not in _UNTREATED]
            ):
                largest = sorted(shown, key=lambda row: -row["share"])[:3]
                yield Finding(
                    f"In {shown[0]['year']}, the modality {when} was "
                    + joined(f"{words(row['modality'])} for {row['share']:.0%}" for row in largest)
                    + "."
                )
            chart = _by_year(shares, finest, "share", "", Axis("Share of the patients", "share"))
            caption = "" if measure == "year_end" else "By the year of the first service."
            title = f"{finest.capitalize()} {when}"
            yield Exhibit(
                title, "modality_totals", rows, ["year", finest, "patients"], chart, caption, minor=measure == "day_1"
            )


def new_patients(published: Published) -> Iterator[Part]:
    yield from _late_reports(published)
    yield from _modalities(published, "day_91", "day_1")


def treatment(published: Published) -> Iterator[Part]:
    yield from _modalities(published, "year_end")
    summary = rows_of(published, "patient_summary", "modality IS NULL")
    for quantity, title in (("age", "Age"), ("years_treated", "Years since the first service")):
        rows = [row for row in summary.where(quantity=quantity) if row["measure"] in _SUMMARISED]
        named = [row | {"who": _SUMMARISED[row["measure"]]} for row in rows]
        medians = points(named, ["who"], x="year", y="median")
        band = points(named, ["who"], x="year", y="lower_quartile", y2="upper_quartile")
        chart = Chart(
            Axis("Year", "year"), Axis(title), [Layer("band", band), Layer("line", medians), Layer("points", medians)]
        )
        columns = "measure year patients lower_quartile median upper_quartile"
        yield Exhibit(
            f"{title}: median and quartiles", "patient_summary", rows, columns, chart, minor=quantity != "age"
        )


def transplants(published: Published) -> Iterator[Part]:
    counts = rows_of(published, "patient_summary", "modality IS NULL AND quantity = 'age'")
    for measure, (sentence, label) in _HEADLINES.items():
        for row in _latest([row for row in counts.where(measure=measure) if known(row["patients"])]):
            number, year = f"{row['patients']:,}", f"{row['year']}{' (preliminary)' if row['preliminary'] else ''}"
            yield Finding(sentence.format(number=number, year=year), number, label.format(year=year))
    for title, measures in (("Transplants", _TRANSPLANTS), ("The waiting list", ("waiting", "listed"))):
        if rows := [row for measure in measures for row in counts.where(measure=measure)]:
            caption = (
                "Those by donor are first transplants. Pre-emptive ones are among them."
                if title == "Transplants"
                else "Patients waiting on 31 December, and new listings in the year."
            )
            chart = _by_year(rows, "measure", "patients", "Patients")
            yield Exhibit(title, "patient_summary", rows, "measure year patients", chart, caption)
        elif title == "Transplants" and published.setting("inputs.transplants.path"):
            yield from emptied(published, "patient_summary", title)
    incidence = rows_of(published, "cumulative_incidence")
    for cohort, title in _OUTCOMES.items():
        own = incidence.where(cohort=cohort)
        if rows := groupings(own, strata_of(incidence)).get((), []) if own.records else []:
            start = [{"outcome": name, "time": 0, "probability": 0} for name in own.distinct("outcome")]
            ended = [row for row in (*start, *rows) if row["outcome"] != "event_free"]
            drawn = points(ended, ["outcome"], x="time", y="probability")
            chart = Chart(
                Axis("Years"), Axis("Share of the patients", "share"), [Layer("line", drawn), Layer("points", drawn)]
            )
            caption = "The chance that each has come first. The lines only join the times that are reported."
            yield Exhibit(title, "cumulative_incidence", rows, "outcome time probability lower upper", chart, caption)
