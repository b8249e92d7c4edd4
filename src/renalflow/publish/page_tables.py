"""An exhibit's table, laid out for the page."""

import math
import re
from decimal import Decimal
from statistics import median

from renalflow.catalog.disclosure import LEFT_OUT
from renalflow.catalog.schema import Column
from renalflow.figures import figure
from renalflow.methods.base import DAYS_PER_YEAR
from renalflow.names import TOTAL
from renalflow.publish.exhibits import Exhibit, capitalised, known, protects, rows_of, words
from renalflow.publish.explanations import Explanations
from renalflow.publish.left_out import all_stars
from renalflow.publish.published import HIDDEN, Published
from renalflow.rows import Record, grouped

_MOST_ROWS = 90
_MOST_NOTES = 9
_MOST_ROWS_OF_STARS = 10
_MOST_ACROSS = 7
_NUMBER = re.compile(r"(?<![\d-])(?:\d[\d,]*(?:\.\d+)?|\*)(?=%| [a-z])")
_AS_WRITTEN = ("parameter", "changes", "term", "unit", "input", "formula", "distribution", "source")
_HEADINGS = {
    "overdispersed_position": "Funnel",
    "general_years": "General population",
    "averted_per_patient": "Averted each",
    "time": "Years",
    "crude_lower": "Lower",
    "crude_upper": "Upper",
}


def _decimals(values: list[float], limits: list[float]) -> int:
    """One number of decimals for a column: three digits in its middling figure, and none for whole numbers."""
    if not any(values) or all(float(value).is_integer() for value in (*values, *limits)):
        return 0
    return min(max(2 - math.floor(math.log10(median(abs(value) for value in values if value))), 0), 6)


def _numbers(rows: list[Record], names: list[str]) -> list[float]:
    return [row[name] for row in rows for name in names if known(row[name])]


def _places(value: float) -> int:
    """The decimals that a value has."""
    return max(-int(Decimal(f"{value:.12g}").normalize().as_tuple().exponent), 0)


def _with_limits(columns: list[Column]) -> list[list[str]]:
    """The value columns, each with the limits that follow it."""
    found: list[list[str]] = []
    for name in (column.name for column in columns if column.role == "value"):
        if found and name.endswith(("lower", "upper")):
            found[-1].append(name)
        else:
            found.append([name])
    return found


def _cell(row: Record, column: Column, decimals: int) -> str:
    value = row[column.name]
    if value is None:
        return TOTAL if column.role == "key" else "–"
    if column.name == "p" and known(value):
        return "<0.001" if value < 0.001 else f"{value:.{min(decimals, 3)}f}"
    if column.role == "value" and known(value):
        return (
            f"{value:,.{decimals}f}".replace("-", "−")
            if abs(value) >= 0.5 * 10**-decimals or not value
            else f"{value:.1g}"
        )
    if column.name == "time" and known(value) and 0 < value < 0.5:
        return f"{value * DAYS_PER_YEAR:.0f} days"
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
    if isinstance(value, str) and column.name not in _AS_WRITTEN and (column.name != "outcome" or "." not in value):
        return words(value)
    return str(value) if value is HIDDEN or (isinstance(value, int) and not isinstance(value, bool)) else figure(value)


def _heading(column: Column) -> str:
    return _HEADINGS.get(column.name) or capitalised(words(column.name))


def _remarks(row: Record) -> list[str]:
    return row["note"].split("; ") if isinstance(row.get("note"), str) else []


def _notes(rows: list[Record]) -> dict[str, str]:
    """Each remark as it is shown. Those that differ only in their figures are one, with the figures' ranges."""
    alike: dict[str, list[str]] = {}
    for note in (remark for row in rows for remark in _remarks(row)):
        alike.setdefault(_NUMBER.sub("\0", note), []).append(note)
    shown: dict[str, str] = {}
    for frame, same in list(alike.items())[:_MOST_NOTES]:
        for figures in zip(*map(_NUMBER.findall, same), strict=True):
            ordered = sorted(figures, key=lambda text: float(text.replace(",", "").replace(str(HIDDEN), "0")))
            frame = frame.replace("\0", " to ".join(dict.fromkeys((ordered[0], ordered[-1]))), 1)
        shown |= dict.fromkeys(same, capitalised(frame))
    return shown


def _units(published: Published, columns: list[Column]) -> str:
    """Those that the headings do not already give."""
    units: dict[str, list[str]] = {}
    for column in (column for column in columns if column.unit and not column.name.endswith(("lower", "upper"))):
        unit, name = published.filled(column.unit), _heading(column)
        if not unit.startswith("as ") and not name.lower().replace(" ", "-").startswith(unit.lower()):
            units.setdefault(unit, []).append(name)
    return "; ".join(f"{', '.join(names)}: {unit}" for unit, names in units.items())


def _may_lack_rows(published: Published, exhibit: Exhibit) -> bool:
    """Whether its rows are of groups, and disclosure control left some of its table's rows out."""
    if all(column.role != "key" or column.name in ("year", "time") for column in exhibit.listed()):
        return False
    said = (row["message"] for row in rows_of(published, "warnings", "step = 'control_disclosure'"))
    return any(text.startswith(LEFT_OUT) and re.search(rf" {exhibit.table}[,.]", text) for text in said)


def _across(exhibit: Exhibit) -> Column | None:
    """Where the table has one figure for each year and each of a few labels, the labels' column. They go across."""
    *keys, last = exhibit.listed()
    others = [column for column in keys if column.name != "year"]
    if last.role != "value" or len(keys) != 2 or len(others) != 1 or others[0].role == "value":
        return None
    labels, years = (len(grouped(exhibit.rows, [name])) for name in (others[0].name, "year"))
    return others[0] if 1 < labels <= _MOST_ACROSS and years > 1 and len(exhibit.rows) <= _MOST_ROWS else None


def _by_year(table: Record, rows: list[Record], across: Column, figures: Column) -> Record:
    """The table with a row for each year, and a column for each label."""
    labels = {row[across.name]: _cell(row, across, 0) for row in rows}
    laid_out = {(row["year"], row[across.name]): own for row, own in zip(rows, table["rows"], strict=True)}
    plain = {"numeric": False, "figure": None}
    lines = []
    for year in sorted({row["year"] for row in rows}):
        found = [laid_out.get((year, label)) for label in labels]
        cells = [own["cells"][-1] if own else plain | {"text": "–", "numeric": True} for own in found]
        marks = dict.fromkeys(mark for own in found if own for mark in own["marks"].split(",") if mark)
        lines.append({"cells": [plain | {"text": str(year)}, *cells], "marks": ",".join(marks)})
    headings = [{"text": capitalised(text), "about": figures.description, "numeric": True} for text in labels.values()]
    year_heading = {"text": "Year", "about": "Calendar year", "numeric": False}
    absent = "A dash is for none" + (", or a number that is hidden" if table["may_lack_rows"] else "")
    return table | {
        "constant": _heading(figures),
        "headings": [year_heading, *headings],
        "rows": lines,
        "notes": table["notes"] + ([("", absent)] if len(rows) < len(lines) * len(labels) else []),
    }


def page_table(published: Published, exhibit: Exhibit, explanations: Explanations) -> Record:
    """A key that is the same in every row is said once, above the table."""
    stars, across = all_stars(exhibit), _across(exhibit)
    unlisted = sum(stars) if _MOST_ROWS_OF_STARS < sum(stars) < len(stars) and not across else 0
    listed = [row for row, hidden in zip(exhibit.rows, stars, strict=True) if not (unlisted and hidden)]
    rows, rounded = listed[:_MOST_ROWS], protects(published)
    columns = [c for c in exhibit.listed() if any(row[c.name] not in (None, TOTAL) for row in rows)]
    starred = [c for c in columns if all(row[c.name] in (HIDDEN, None) for row in rows)]
    columns = [column for column in columns if column not in starred]
    constant = [c for c in columns if c.role != "value" and len(rows) > 1 and len({row[c.name] for row in rows}) == 1]
    columns = [column for column in columns if column not in constant]
    together = {name: names for names in _with_limits(columns) for name in names}
    usual = {name: _decimals(_numbers(rows, names[:1]), _numbers(rows, names[1:])) for name, names in together.items()}
    notes = _notes(rows)
    footnotes = list(dict.fromkeys(notes.values()))

    def marks(row: Record) -> list[str]:
        numbers = sorted({footnotes.index(notes[remark]) + 1 for remark in _remarks(row) if remark in notes})
        return [*("p" if row.get("preliminary") is True else ""), *map(str, numbers)]

    def cell(row: Record, column: Column) -> Record:
        numeric = column.role == "value"
        explained = (
            explanations.of(exhibit.table, column.name, row) if numeric and row[column.name] is not None else None
        )
        decimals = usual.get(column.name, 0)
        if rounded and numeric and known(row[column.name]):  # a zero added at the end would pass for a digit
            decimals = min(decimals, max(_places(row[name]) for name in together[column.name] if known(row[name])))
        return {"text": _cell(row, column, decimals), "numeric": numeric, "figure": explained}

    on_every_row = set.intersection(*(set(marks(row)) for row in rows))
    legend = {"p": "Preliminary"} if any("p" in marks(row) for row in rows) else {}
    legend |= {str(at): note for at, note in enumerate(footnotes, 1)}
    table = {
        "constant": "; ".join(f"{_heading(column)}: {_cell(rows[0], column, 0)}" for column in constant),
        "headings": [{"text": _heading(c), "about": c.description, "numeric": c.role == "value"} for c in columns],
        "rows": [
            {
                "cells": [cell(row, column) for column in columns],
                "marks": ",".join(m for m in marks(row) if m not in on_every_row),
            }
            for row in rows
        ],
        "units": _units(published, columns),
        "notes": [("" if mark in on_every_row else mark, text) for mark, text in legend.items()],
        "hides": any(row[column.name] is HIDDEN for row in rows for column in columns),
        "starred": ", ".join(map(_heading, starred)),
        "unlisted": unlisted,
        "may_lack_rows": _may_lack_rows(published, exhibit),
        "more": len(listed) - len(rows),
    }
    return _by_year(table, rows, across, columns[-1]) if across else table
