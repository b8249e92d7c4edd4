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

_OLDEST = 130
_FEWEST_TO_JUDGE = 100
_MOSTLY = 0.9
_MOST_LEVELS = 20_000


def traits_of(rules: Rules) -> list[str]:
    return sql.columns(rules.connection, "traits")[1:]


def available(rules: Rules) -> list[str]:
    """The strata that these patients can be grouped by, besides their modality."""
    placed = "facility" not in traits_of(rules) and rules.values("SELECT 1 FROM everybody_placements LIMIT 1")
    return ["year", "age", *traits_of(rules), *["facility"] * bool(placed)]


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
    non-diabetic.
    """

    def __init__(
        self, rules: Rules, by: Sequence[str], ages: Sequence[int], table: str, setting: str, nondiabetic_below: int = 0
    ) -> None:
        self.rules, self.by, self._setting = rules, list(by), setting
        self._traits = traits_of(rules)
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

    def placed(self, rows: str) -> str:
        """The table expression `rows`, with the columns `keys` added."""
        joins, values = self._joins, []
        choices = [*available(self.rules), *{"modality"} & set(sql.columns(self.rules.connection, rows))]
        for name in map(column_name, self.by):
            if name not in choices:
                raise InputError(
                    f'the patients have no column "{name}" to group by. {suggest(name, choices)}', self._setting
                )
            if name in self._traits:
                values.append(self._trait(name))
            elif name == "facility":
                values.append(f"coalesce(placements.facility, '{UNKNOWN}')")
                joins += (
                    " ASOF LEFT JOIN placements ON placements.patient_number = given.patient_number AND given.day >="
                    " placements.start_date"
                )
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
