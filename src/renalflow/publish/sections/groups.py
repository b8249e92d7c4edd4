"""Primary diseases and causes of death, in the ERA's groups."""

from collections import Counter
from collections.abc import Iterator

from renalflow.names import UNKNOWN
from renalflow.publish.charts import COLOURS, Axis, Chart, Layer
from renalflow.publish.exhibits import Exhibit, Finding, Part, joined, known, points, rows_of, words
from renalflow.publish.published import Published
from renalflow.rows import Record

_NO_DIAGNOSIS = {
    "cardiac_unspecified": "Cardiac unspecified may be infarction, heart failure or cardiac arrest.",
    "uncertain": "Uncertain means that no cause was found.",
    UNKNOWN: "Unknown means that none is recorded.",
    "unrecognised": "Unrecognised means that what is recorded is in no known group.",
}


def _shares(rows: list[Record], group: str, count: str, year: int | None) -> list[Record]:
    """The groups of one year, or of all, each with its share, the largest first."""
    own = [row for row in rows if row["year"] == year]
    whole = next((row[count] for row in own if row[group] is None), None)
    shares = [
        row | {"share": row[count] / whole if known(row[count], whole) and whole else None} for row in own if row[group]
    ]
    return sorted(shares, key=lambda row: -(row["share"] or 0))


def _caption(first: str, groups: list[str]) -> str:
    return " ".join([first, *(text for name, text in _NO_DIAGNOSIS.items() if name in groups)])


def _finding(lead: str, shares: list[Record], group: str) -> Iterator[Finding]:
    if shown := [f"{words(row[group])} ({row['share']:.0%})" for row in shares[:3] if row["share"]]:
        yield Finding(f"{lead} {joined(shown)}.")


def diseases(published: Published) -> Iterator[Part]:
    table = rows_of(published, "incidence_by_disease").records
    rows = [row for row in table if row["disease_group"]]
    sizes = Counter[str]()
    for row in rows:
        sizes[row["disease_group"]] += row["patients"] if known(row["patients"]) else 0
    if set(groups := [group for group, _ in sizes.most_common()]) <= {UNKNOWN}:
        return
    year = max(row["year"] for row in rows)
    latest = _shares(table, "disease_group", "patients", year)
    yield from _finding(f"In {year}, new patients' primary diseases include", latest, "disease_group")
    largest = [row for group in groups[: len(COLOURS)] for row in rows if row["disease_group"] == group]
    drawn = points(largest, ["disease_group"], x="year", y="patients")
    chart = Chart(Axis("Year", "year"), Axis("New patients"), [Layer("line", drawn), Layer("points", drawn)])
    first = "By the year of the first service." + (" The largest groups are drawn." if len(largest) < len(rows) else "")
    yield Exhibit(
        "New patients by primary disease",
        "incidence_by_disease",
        rows,
        "year disease_group patients",
        chart,
        _caption(first, groups),
    )


def causes(published: Published) -> Iterator[Part]:
    table = rows_of(published, "deaths_by_group").records
    overall = _shares(table, "cause_group", "deaths", None)
    if set(groups := [row["cause_group"] for row in overall]) <= {UNKNOWN}:
        return
    yield from _finding("The causes of death include", overall, "cause_group")
    bars = [{"x": row["share"], "y": words(row["cause_group"])} for row in overall]
    chart = Chart(Axis("Share of the deaths", "share"), Axis("", "category"), [Layer("bars", bars)])
    caption = _caption("All the years' deaths from day 1, with any that the death rates leave out.", groups)
    yield Exhibit("Deaths by cause", "deaths_by_group", overall, "cause_group deaths", chart, caption)
    rows = [row for row in table if row["year"] and row["cause_group"]]
    yield Exhibit("Deaths by cause and year", "deaths_by_group", rows, "year cause_group deaths", minor=True)
