"""Placing patients' rows in the cells of a study's strata."""

from collections.abc import Mapping, Sequence

from renalflow import sql
from renalflow.catalog.schema import STRATA
from renalflow.catalog.tables import TABLES
from renalflow.methods.ages import from_starts
from renalflow.names import UNKNOWN, column_name, not_diabetic
from renalflow.problems import InputError, suggest
from renalflow.registry.rules import Rules
from renalflow.rows import Record

DAILY_MODALITY = "daily_modality"
THERAPY = "therapy"

_OLDEST = 130
_FEWEST_TO_JUDGE = 100
_MOSTLY = 0.9
_MOST_LEVELS = 20_000
_FACILITY = f"coalesce(placements.facility, '{UNKNOWN}')"
_THERAPY = "coalesce(spans.finer_kind, given.modality::VARCHAR)"
_THERAPY_SPAN = (
    "LEFT JOIN therapy_spans(therapies) AS spans ON spans.whose = given.patient_number"
    " AND spans.kind_of = given.modality::VARCHAR AND given.day >= spans.kind_from AND given.day < spans.next_kind_from"
)
_PLACEMENT = (
    "LEFT JOIN until_next(placements) AS placements ON placements.patient_number = given.patient_number"
    " AND given.day >= placements.start_date AND given.day < placements.next_date"
)


def traits_of(rules: Rules) -> list[str]:
    return sql.columns(rules.connection, "traits")[1:]


def available(rules: Rules) -> list[str]:
    """The strata that these patients can be grouped by, besides their modality."""
    placed = "facility" not in traits_of(rules) and rules.values("SELECT 1 FROM everybody_placements LIMIT 1")
    return ["year", "age", *traits_of(rules), *(["facility"] if placed else [])]


def with_traits(rules: Rules, table: str, own: list[str], rows: str = "") -> tuple[str, list[str]]:
    """A query for a table of patients with those of their traits that could be strata, and the strata's names.

    `own` are the table's own strata, which a trait of the same name replaces. `rows` stand in for the table's view.
    """
    declared = [column.name for column in TABLES[table].columns if column.name != STRATA]
    traits = [
        name
        for name in traits_of(rules)
        if name not in declared
        and rules.values(f"SELECT count(DISTINCT {sql.name(name)}) FROM traits")[0] <= _MOST_LEVELS
    ]
    kept = [name for name in own if name not in traits]
    selected = [*(f"given.{name}" for name in (*declared, *kept)), *(f"traits.{sql.name(name)}" for name in traits)]
    return f"SELECT {', '.join(selected)} FROM {rows or table} AS given JOIN traits USING (patient_number)", [
        *traits,
        *kept,
    ]


class Strata:
    """SQL for the strata `by`, on rows that have patient_number, year, age and day, and perhaps modality.

    The results go to `table`, whose own columns cannot be strata. Patients under `nondiabetic_below` count as
    non-diabetic. The rows' `own` columns are used even where the patients have a trait of that name.
    """

    def __init__(
        self,
        rules: Rules,
        by: Sequence[str],
        ages: Sequence[int],
        table: str,
        setting: str,
        nondiabetic_below: int = 0,
        own: Sequence[str] = (),
    ) -> None:
        self.rules, self.by, self._setting = rules, list(by), setting
        self._traits = [name for name in traits_of(rules) if name not in own]
        self._joins = "JOIN traits ON traits.patient_number = given.patient_number"
        self._ages, self._nondiabetic_below = ages, nondiabetic_below
        taken = {column.name for column in TABLES[table].columns} - {"year", "age"} | {"patient_id"}
        for name in (name for name in by if column_name(name) in taken):
            raise InputError(
                f'"{name}" cannot be a stratum, since results use that name or must not show it. '
                "To group by it, rename it under inputs.patients.columns.",
                setting,
            )
        self.keys = [f"k{at}" for at in range(len(by))]

    def _band(self) -> str:
        bands = from_starts([0, *self._ages])
        labels = [sql.text(next(band for band in bands if age < band.stop)) for age in range(_OLDEST + 1)]
        return f"[{', '.join(labels)}][least(given.age, {_OLDEST}) + 1]"

    def _trait(self, name: str) -> str:
        column = f"traits.{sql.name(name)}"
        levels, patients = self.rules.connection.execute(
            f"SELECT count(DISTINCT {column}), count(*) FROM everybody_traits AS traits"
        ).fetchall()[0]
        if patients >= _FEWEST_TO_JUDGE and levels > _MOSTLY * patients:
            raise InputError(
                f"nearly every patient has a {name} of their own, so results by it would identify them. Group by"
                " something coarser.",
                self._setting,
            )
        if name == "diabetes" and self._nondiabetic_below:
            label = not_diabetic(self.rules.values("SELECT DISTINCT diabetes FROM everybody_traits")) or "no"
            return f"CASE WHEN given.age < {self._nondiabetic_below} THEN {sql.text(label)} ELSE {column} END"
        return column

    def _names(self, columns: list[str]) -> list[str]:
        """The strata as columns, for rows that have `columns`."""
        choices = [
            *available(self.rules),
            *sorted({"modality", DAILY_MODALITY} & set(columns)),
            *([THERAPY] if {"modality", THERAPY} & set(columns) else []),
        ]
        for name in (name for name in map(column_name, self.by) if name not in choices):
            raise InputError(
                f'the patients have no column "{name}" to group by. {suggest(name, choices)}', self._setting
            )
        return list(map(column_name, self.by))

    def merge(self, rows: str, labels: list[str], sums: Mapping[str, str], table: str) -> None:
        """Make a `table` of the `sums` of the rows that share a cell and `labels`, far sooner than by placing each.

        Its rows can be placed in turn, since each has the number and age of a patient who stands for them all.
        """
        names = self._names(sql.columns(self.rules.connection, rows))
        own = dict.fromkeys(["year", *labels, *{"modality"} & {*names} - {*self._traits}])
        selected, joins = [f"given.{name}" for name in own], []
        if traits := ", ".join(dict.fromkeys(sql.name(name) for name in names if name in self._traits)):
            firsts = f'SELECT {traits}, min(patient_number) AS "-first" FROM traits GROUP BY ALL'
            alike = f'SELECT patient_number, "-first" FROM traits JOIN ({firsts}) USING ({traits})'
            joins.append(f"JOIN ({alike}) AS alike ON alike.patient_number = given.patient_number")
        selected.append(('"-first"' if traits else "min(given.patient_number)") + " AS patient_number")
        if "facility" in names and "facility" not in self._traits:
            selected.append(f"{_FACILITY} AS facility")
            joins.append(_PLACEMENT)
        if THERAPY in names and THERAPY not in self._traits:
            selected.append(f"{_THERAPY} AS {THERAPY}")
            joins.append(_THERAPY_SPAN)
        edges = {0, *self._ages, self._nondiabetic_below}
        youngest = [max(edge for edge in edges if edge <= age) for age in range(_OLDEST + 1)]
        selected.append(f"{youngest}[least(given.age, {_OLDEST}) + 1] AS age")
        selected += [f"{value} AS {name}" for name, value in sums.items()]
        with self.rules.joins_as_written():
            self.rules.connection.execute(
                f"CREATE OR REPLACE TEMPORARY TABLE {table} AS"
                f" SELECT {', '.join(selected)} FROM {rows} AS given {' '.join(joins)} GROUP BY ALL"
            )

    def placed(self, rows: str) -> str:
        """The table expression `rows`, with the columns `keys` added."""
        joins, values, columns = self._joins, [], sql.columns(self.rules.connection, rows)
        for name in self._names(columns):
            if name in self._traits:
                values.append(self._trait(name))
            elif name == "facility" and name not in columns:
                values.append(_FACILITY)
                joins += f" {_PLACEMENT}"
            elif name == THERAPY and name not in columns:
                values.append(_THERAPY)
                joins += f" {_THERAPY_SPAN}"
            else:
                values.append(self._band() if name == "age" else f"given.{name}")
        selected = ", ".join(["given.*", *(f"{value} AS {key}" for value, key in zip(values, self.keys, strict=True))])
        return f"(SELECT {selected} FROM {rows} AS given {joins})"

    def summed(self, rows: str, labels: str, sums: Mapping[str, str]) -> str:
        """A table expression with the `sums`, each under its name, by `keys` and `labels`."""
        selected = ", ".join([*self.keys, labels, *(f"{value} AS {name}" for name, value in sums.items())])
        return self.rules.tally(f"SELECT {selected} FROM {self.placed(rows)} GROUP BY ALL", sums)

    def named(self, summed: str) -> str:
        """A query for a table expression, with the strata under their own names."""
        named = [f"{key} AS {sql.name(name)}" for key, name in zip(self.keys, self.by, strict=True)]
        rest = f"* EXCLUDE ({', '.join(self.keys)})" if self.keys else "*"
        return f"SELECT {', '.join([*named, rest])} FROM {summed}"

    def query(self, rows: str, labels: str, sums: Mapping[str, str]) -> str:
        return self.named(self.summed(rows, labels, sums))

    def tally(self, rows: str, labels: str, sums: Mapping[str, str]) -> list[Record]:
        return self.rules.records(self.query(rows, labels, sums))
