"""What the workbook's sheets hold. Every figure is one cell of a result table; nothing is worked out here."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from renalflow import sql
from renalflow.catalog.schema import AGE_BOUNDS, Column
from renalflow.catalog.tables import TABLES
from renalflow.figures import figure
from renalflow.publish.published import Published
from renalflow.rows import Record, Rows, grouped

ALL = "all"
_MEANS_ALL = re.compile(r"[.;] NULL means (all|both)( ages)?")

MOST_CELLS = 40_000
"""A table with more is not listed row by row."""
MOST_ACROSS = 150

TECHNICAL = (
    "adjusted_survival_cells",
    "caseload_covariances",
    "caseload_moves",
    "cox_covariance",
    "death_rate_errors",
    "draws",
    "duration_curves",
    "duration_terms",
    "fitted_survival",
    "model_trace",
    "pathway_trace",
    "rate_cells",
    "survival_covariance",
    "survival_curves",
    "survival_parameters",
)
"""Tables for programs to read, which have no sheet whatever their size."""


@dataclass(frozen=True)
class Reference:
    """One column of a table as a registry prints it: the key `across` along the top, and the rest down the side."""

    name: str
    table: str
    value: str
    across: str = "year"
    labels: tuple[str, ...] = ()
    """Columns besides the keys without which a figure would be misread."""
    most: int = 100_000
    """A table with more rows is not laid out. Counts that are divided very finely are mostly hidden."""


REFERENCES = (
    Reference("Patient counts by year", "counts", "cases", most=5_000),
    Reference("Modality by year", "modality_counts", "patients", most=5_000),
    Reference("Payments by year", "payment_totals", "amount"),
    Reference("Cases by year", "rates", "cases"),
    Reference("Crude rates by year", "rates", "crude_rate"),
    Reference("Rates by year", "rates", "rate", labels=("adjusted_for",)),
    Reference("Deaths by year", "death_rates", "deaths"),
    Reference("Years at risk by year", "death_rates", "person_years"),
    Reference("Observed death rates by year", "death_rates", "observed_rate"),
    Reference("Smoothed death rates by year", "death_rates", "rate"),
    Reference("Death rates, lower limits", "death_rates", "lower"),
    Reference("Death rates, upper limits", "death_rates", "upper"),
    Reference("Smoothed event rates by year", "event_rates", "rate"),
    Reference("Survival by time", "survival", "survival", "time"),
    Reference("Cumulative incidence by time", "cumulative_incidence", "probability", "time"),
    Reference("Adjusted survival by time", "adjusted_survival", "survival", "time", ("adjusted_for", "standard_years")),
    Reference("Net survival by time", "net_survival", "survival", "time"),
    Reference("Caseload by year", "caseload_totals", "patients"),
    Reference("Caseload by state and year", "caseload", "patients"),
    Reference("Needs by year", "caseload_needs", "needed"),
)


@dataclass(frozen=True)
class Strip:
    """A sheet's column. Those with the same `column` show the same number of decimals."""

    heading: str
    unit: str
    column: Column
    cells: list[Any]


@dataclass(frozen=True)
class Sheet:
    name: str
    table: str
    title: str
    description: str
    strips: list[Strip]
    notes: list[str]


def _columns(rows: Rows) -> dict[str, Column]:
    """A band's label gives its bounds, so those are left to the CSV file."""
    table = TABLES[rows.name]
    declared = {column.name: column for column in table.layout(table.strata(rows.columns))}
    return {name: declared[name] for name in rows.columns if declared[name] not in AGE_BOUNDS}


def _said(column: Column, cell: object) -> object:
    return ALL if cell is None and _MEANS_ALL.search(column.description) else cell


def _strip(published: Published, column: Column, records: list[Record]) -> Strip:
    cells = [row[column.name] for row in records]
    blank = _said(column, None)
    return Strip(column.name, published.filled(column.unit), column, [blank if c is None else c for c in cells])


def _plain(description: str) -> str:
    """The catalog's words, for a sheet on which nothing reads NULL."""
    return _MEANS_ALL.sub("", description).replace("NULL", "blank").replace("`", "").rstrip(".") + "."


def _defined(column: Column) -> str:
    return f"{column.name}: {_plain(column.description)}"


def _confidence(published: Published, columns: Iterable[Column]) -> list[str]:
    limited = any("confidence" in way.settings for column in columns for way in column.derivations)
    return [f"Confidence limits are at {published.setting('confidence') * 100:g}%."] if limited else []


def listing(published: Published, table: str) -> Sheet:
    """The table row by row."""
    rows = published.shown(table)
    columns = _columns(rows).values()
    strips = [_strip(published, column, rows.records) for column in columns]
    notes = [*map(_defined, columns), *_confidence(published, columns)]
    return Sheet(table, table, table.replace("_", " ").capitalize(), about(table), strips, notes)


def _order(cell: object) -> tuple[int, float, str]:
    if cell is None:
        return 0, 0, ""
    return (1, cell, "") if isinstance(cell, int | float) else (2, 0, str(cell))


def _remarks(line: list[Record], across: Column) -> str:
    """The notes of a line's figures, each with the years or times that it is about."""
    said = []
    for (note,), rows in grouped((row for row in line if row.get("note")), ["note"]).items():
        where = ", ".join(figure(_said(across, row[across.name]), across.name) for row in rows)
        said.append(str(note) if len(rows) == len(line) else f"{where}: {note}")
    return " | ".join(said)


def _reference(published: Published, rows: Rows, layout: Reference) -> Sheet | None:
    """None if the study has no such figures, or they do not fall into a few columns."""
    if not rows.has(layout.across) or not rows.has(layout.value):
        return None
    tops = grouped(rows, [layout.across])
    if len(tops) > MOST_ACROSS:
        return None
    columns = _columns(rows)
    across, value = columns[layout.across], columns[layout.value]
    side = [n for n, c in columns.items() if (c.role == "key" or n in layout.labels) and c != across and rows.has(n)]
    sorted_by = [part for name in side for part in (("age_from", name) if name == "age" else (name,))]
    lines = sorted(grouped(rows, side).values(), key=lambda line: [_order(line[0].get(name)) for name in sorted_by])
    figures = [{row[across.name]: row[value.name] for row in line} for line in lines]
    if sum(map(len, figures)) != len(rows):
        raise ValueError(f"the keys of {rows.name} do not tell its rows apart")

    strips = [_strip(published, columns[name], [line[0] for line in lines]) for name in side]
    unit = published.filled(value.unit)
    for top in sorted((top for (top,) in tops), key=lambda top: (top is None, _order(top))):
        preliminary = any(row.get("preliminary") is True for row in tops[top,])
        partial = any(row.get("whole_year") is False for row in tops[top,])
        under = unit + (", preliminary" if preliminary else "") + (", may cover part of the year" if partial else "")
        span = published.filled(across.unit).removesuffix("s" if top == 1 else "")
        heading = f"{figure(top)} {span}" if span else str(_said(across, top))
        strips.append(Strip(heading, under, value, [line.get(top) for line in figures]))
    if rows.has("note"):
        strips.append(Strip("note", "", columns["note"], [_remarks(line, across) for line in lines]))
    notes = [
        f"The figures are the column {value.name} of the table {rows.name}.",
        "A blank means that the table has no such figure. Rows for all are the table's own, not sums of those shown.",
        *(_defined(columns[name]) for name in (*side, across.name)),
        *_confidence(published, [value]),
    ]
    description = f"{about(rows.name)} Shown here: {_plain(value.description)} Unit: {unit}."
    return Sheet(layout.name, rows.name, layout.name, description, strips, notes)


def about(table: str) -> str:
    return _plain(TABLES[table].description)


def why_unlisted(published: Published, table: str) -> str:
    """Why a table's rows have no sheet of their own; empty if they have one."""
    rows = sql.count(published.connection, published.source(table))
    if not rows:
        return "no rows"
    if table in TECHNICAL:
        return "technical"
    return "too large" if rows * len(sql.columns(published.connection, published.source(table))) > MOST_CELLS else ""


def references(published: Published) -> Iterator[Sheet]:
    for table in dict.fromkeys(layout.table for layout in REFERENCES if layout.table in published.tables):
        size = sql.count(published.connection, published.source(table))
        if wanted := [layout for layout in REFERENCES if layout.table == table and size <= layout.most]:
            rows = published.shown(table)
            yield from filter(None, (_reference(published, rows, layout) for layout in wanted))
