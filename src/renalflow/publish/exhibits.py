"""The parts of the report, and ways of choosing rows for them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from renalflow import sql
from renalflow.catalog.schema import Column
from renalflow.catalog.tables import TABLES
from renalflow.figures import figure
from renalflow.names import TOTAL
from renalflow.publish.charts import COLOURS, Axis, Chart, Layer, Mark
from renalflow.publish.published import Published
from renalflow.rows import Record, Rows, grouped

_MOST_STEPS = 120
_NAMES = {
    "all_esrd": "all patients",
    "apd": "APD",
    "capd": "CAPD",
    "preemptive": "pre-emptive",
    "dalys": "DALYs",
    "qalys": "QALYs",
    "icer": "ICER",
    "evpi": "EVPI",
    "evppi": "EVPPI",
    "se": "SE",
    "sd": "SD",
    "yll": "YLL",
    "yld": "YLD",
}


@dataclass(frozen=True)
class Finding:
    """One with a `figure`, and a `label` for it, can be among the opening page's key figures."""

    sentence: str
    figure: str = ""
    label: str = ""


@dataclass(frozen=True)
class LeftOut:
    """An exhibit that is not shown."""

    title: str
    reason: str


@dataclass(frozen=True)
class Exhibit:
    """`columns` of `rows` of a result table, and perhaps a chart of them. A `minor` one starts folded away."""

    title: str
    table: str
    rows: list[Record]
    columns: str | Sequence[str]
    chart: Chart | None = None
    caption: str = ""
    minor: bool = False

    def listed(self) -> list[Column]:
        """Its columns as the catalog declares them."""
        declared = TABLES[self.table]
        layout = {column.name: column for column in declared.layout(declared.strata(list(self.rows[0])))}
        wanted = self.columns.split() if isinstance(self.columns, str) else self.columns
        return [layout[name] for name in dict.fromkeys(wanted)]


Part = Finding | Exhibit | LeftOut


def protects(published: Published) -> bool:
    """Whether the study hides small counts, and so rounds its estimates."""
    return bool(published.setting("publish.suppress_below") > 1 or published.setting("publish.round_to"))


def emptied(published: Published, table: str, title: str) -> Iterator[LeftOut]:
    """For an exhibit that found no rows, where the study has its table."""
    if table in published.tables:
        yield LeftOut(title, "it has no row that can be published" if protects(published) else "it has no rows")


def words(name: object) -> str:
    """A column's name or a label, for a reader."""
    return _NAMES.get(str(name)) or " ".join(
        _NAMES.get(word, word) for word in str(name).replace("all_esrd", "all patients").split("_")
    )


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def joined(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def known(*values: object) -> bool:
    """Whether all are numbers, and so neither hidden nor NULL."""
    return all(isinstance(value, int | float) and math.isfinite(value) for value in values)


def amount(value: float) -> str:
    """For a sentence: three digits, with millions and billions in words."""
    for size, word in ((1e9, " billion"), (1e6, " million")):
        if abs(value) >= size:
            return f"{value / size:,.{max(2 - int(math.log10(abs(value) / size)), 0)}f}{word}"
    return f"{value:,.0f}" if abs(value) >= 100 else figure(value) if abs(value) < 1e-3 else f"{value:.3g}"


def changed(percent: float) -> str:
    return f"{'fell' if percent < 0 else 'rose'} by {amount(abs(percent))}% a year"


def limits(published: Published, row: Record, as_share: bool = False, prefix: str = "") -> str:
    ends = row.get(f"{prefix}lower"), row.get(f"{prefix}upper")
    if not known(*ends):
        return ""
    return (
        f" ({published.setting('confidence'):.0%} limits"
        f" {' to '.join(f'{end:.1%}' if as_share else amount(end or 0) for end in ends)})"
    )


def rows_of(published: Published, table: str, condition: str = "true") -> Rows:
    """None if the study lacks the table."""
    return published.shown(table, condition) if table in published.tables else Rows(table, [], [])


def condition_for(row: Record, keys: Sequence[str]) -> str:
    """SQL for the rows that have this one's keys."""
    return " AND ".join(
        f"{sql.name(key)} {'IS NULL' if row[key] is None else '= ' + sql.text(row[key])}" for key in keys
    )


def observed_steps(published: Published, curve: str) -> list[Record]:
    """A survival curve from time 0, with no more steps than a chart needs. `curve` is SQL for its rows."""
    steps = [row for row in published.shown("survival_curves", curve) if known(row["time"], row["survival"])]
    start = {"time": 0, "survival": 1, "lower": 1, "upper": 1}
    return [start, *steps[:: len(steps) // _MOST_STEPS + 1], *steps[-1:]]


def curve_mark(published: Published) -> Mark:
    """A protected curve is known at some times only, so steps would show it as flat where it is not."""
    return "joined" if protects(published) else "step"


def strata_of(rows: Rows) -> list[str]:
    """The table's strata, with age and year if it has them."""
    strata = TABLES[rows.name].strata(rows.columns)
    return [name for name in rows.columns if name in strata or name in ("age", "year")]


def groupings(rows: Iterable[Record], strata: Sequence[str]) -> dict[tuple[str, ...], list[Record]]:
    """The rows by the strata that they are divided by, the broadest first."""
    found: dict[tuple[str, ...], list[Record]] = {}
    for row in rows:
        found.setdefault(tuple(name for name in strata if row[name] is not None), []).append(row)
    return dict(sorted(found.items(), key=lambda item: (len(item[0]), "year" not in item[0])))


def named(row: Record, keys: Iterable[str]) -> str:
    """A row's labels. One that says nothing alone, such as yes, gets its stratum's name."""
    parts = [(key, str(row[key])) for key in keys if row[key] not in (None, TOTAL)]
    return ", ".join(
        f"{words(key)}: {label}" if label in ("yes", "no") or (label.isdigit() and len(label) < 4) else words(label)
        for key, label in parts
    )


def panels(
    rows: list[Record], keys: Sequence[str], most: int = len(COLOURS)
) -> Iterator[tuple[str, list[Record], Sequence[str]]]:
    """The rows in parts with few enough series for one chart: each part's name, rows, and the keys of its series."""
    if len(grouped(rows, keys)) <= most:
        yield "", rows, keys
    elif len(keys) == 1:
        series = list(grouped(rows, keys).values())
        for start in range(0, len(series), most):
            some = [row for each in series[start : start + most] for row in each]
            yield " to ".join(dict.fromkeys(named(row, keys) or TOTAL for row in (some[0], some[-1]))), some, keys
    else:
        for part in grouped(rows, keys[:1]).values():
            for name, some, rest in panels(part, keys[1:], most):
                yield ", ".join(filter(None, [named(part[0], keys[:1]), name])), some, rest


def points(rows: Iterable[Record], series: Sequence[str] | None = None, **columns: str) -> list[Record]:
    """Each row as a point, whose fields are taken from these columns."""
    return [
        {field: row[name] for field, name in columns.items()}
        | ({} if series is None else {"series": named(row, series) or "all"})
        for row in rows
    ]


def by_age(rows: Iterable[Record]) -> list[Record]:
    """The rows of known ages, in order."""
    return sorted(
        (row for row in rows if row["age_from"] is not None),
        key=lambda row: (row["age_from"], row["age_to"] or math.inf),
    )


def _missing_ages(rows: list[Record]) -> Iterator[Record]:
    """The rows in order of age, and an empty one for any ages between two bands that have no row."""
    reached = math.inf
    for row in by_age(rows):
        if row["age_from"] > reached + 1:
            yield dict.fromkeys(row) | {"age": f"{reached + 1}-{row['age_from'] - 1}"}
        reached = math.inf if row["age_to"] is None else row["age_to"]
        yield row


def with_limits(rows: list[Record], x: str, y: str, y_title: str, series: Sequence[str], prefix: str = "") -> Chart:
    """Lines in a band over years or ages; points with whiskers over any other stratum."""
    if x == "age":
        rows = [
            row if row["age_from"] is not None else row | {name: rows[0][name] for name in series}
            for row in _missing_ages(rows)
        ]
    elif x != "year":
        rows = [row | {x: words(row[x])} for row in rows]
    estimates, ranges = (
        points(rows, series, x=x, y=y),
        points(rows, series, x=x, y=f"{prefix}lower", y2=f"{prefix}upper"),
    )
    axis = Axis(capitalised(words(x)), "year" if x == "year" else "category")
    if x in ("year", "age"):
        return Chart(axis, Axis(y_title), [Layer("band", ranges), Layer("line", estimates), Layer("points", estimates)])
    return Chart(axis, Axis(y_title), [Layer("whiskers", ranges), Layer("points", estimates)])
