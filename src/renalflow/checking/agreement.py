"""Where tables disagree with each other, or with the sections that use them.

A step stops at the first such fault, and does not start while one of its tables is at fault. These look at all at once.
"""

from collections.abc import Iterator
from typing import Any

from renalflow import sql
from renalflow.analyses.banding import bands_in
from renalflow.analyses.rates.rate_cells import shared_banding
from renalflow.analyses.strata import label_columns, matching
from renalflow.checking.trial import HISTORIES, Trial
from renalflow.names import TOTAL, UNKNOWN, column_name
from renalflow.pipeline.job import table_file
from renalflow.problems import InputError, listed, suggest
from renalflow.study.model import Study

_OF_PATIENTS = ("patients", "transplants", "treatments")
_MADE_FROM_PATIENTS = ("year", "age", "modality", "diabetes", "donor", "facility")
_SUPPLIED = {
    "rates": ("counts",),
    "death_rates": ("exposure", "survival_times"),
    "survival": ("survival_times", "survival_points"),
}


def _named_strata(study: Study) -> Iterator[tuple[str, str]]:
    """Each stratum that a section names, after its setting."""
    for section in ("rates", "counts", "death_rates", "facilities", "payments", "survival"):
        settings = getattr(study, section)
        for key in ("by", "adjust", "ratios", "same_population"):
            for item in getattr(settings, key) or () if settings and key in settings.model_fields_set else ():
                yield from ((f"{section}.{key}", name) for name in (item if isinstance(item, list) else [item]))


class Agreement:
    def __init__(self, trial: Trial, connection: sql.Connection) -> None:
        self._trial, self._connection, self._study = trial, connection, trial.plan.study
        self._cases = "counts" if "counts" in self._study.inputs else "patients"

    def _labels(self, table: str) -> list[str]:
        rows = self._trial.rows(table)
        return label_columns(f"inputs.{table}", sql.columns(self._connection, rows)) if rows else []

    def _distinct(self, table: str, column: str) -> list[Any]:
        rows = self._trial.whole(table)
        if not rows or column not in sql.columns(self._connection, rows):
            return []
        found = self._connection.execute(f"SELECT DISTINCT {sql.name(column)} FROM {rows} ORDER BY 1").fetchall()
        return [value for (value,) in found if value not in (None, UNKNOWN, TOTAL)]

    @property
    def _uses_population(self) -> bool:
        return self._study.rates is not None and not self._distinct("counts", "population")

    def absent_strata(self) -> Iterator[tuple[str, InputError]]:
        """Each stratum that no table of its section has. Where the section's steps ran, their word stands."""
        for setting, name in dict.fromkeys(_named_strata(self._study)):
            section, inputs = setting.partition(".")[0], self._study.inputs
            supplied = [table for table in _SUPPLIED.get(section, ()) if table in inputs]
            if section == "death_rates" and "patients" in inputs and "exposure" not in inputs:
                supplied = []
            tables = supplied or [table for table in _OF_PATIENTS if table in inputs]
            if self._trial.succeeded(section) or not tables or not all(map(self._trial.rows, tables)):
                continue
            choices = [label for table in tables for label in self._labels(table) if label != "death_cause"]
            choices += () if supplied else _MADE_FROM_PATIENTS
            choices += ["disease_group"] if self._study.registry.has_groups and not supplied else []
            if column_name(name) not in choices:
                hint = suggest(name, dict.fromkeys(choices))
                yield name, InputError(f'no column "{name}" to group by is in {" or ".join(tables)}. {hint}', setting)

    def crossing_bands(self) -> Iterator[InputError]:
        if self._uses_population and not self._trial.finished("standardise_rates"):
            counts, population = (bands_in(self._distinct(table, "age")) for table in ("counts", "population"))
            try:
                if counts and population:
                    shared_banding(counts, population)
            except InputError as error:
                yield error

    def _years_of_cases(self) -> list[int]:
        if self._cases == "counts" or not self._trial.finished(HISTORIES):
            return self._distinct("counts", "year")
        period = sql.parquet(table_file(self._trial.plan.tasks[HISTORIES].folder, "registry_period"))
        first, last = self._connection.execute(f"SELECT first_year, last_year FROM {period}").fetchall()[0]
        return list(range(first, last + 1))

    def lacking_years(self) -> Iterator[str]:
        peopled = self._distinct("population", "year") if self._uses_population else []
        if peopled and (lacking := [year for year in self._years_of_cases() if year not in peopled]):
            yield (
                f"population lacks years that {self._cases} has, so they get no rates: {listed(lacking, 12)}. Add them,"
                " or set `period`."
            )
        for table in ("counts", "exposure"):
            years = self._distinct(table, "year")
            if years and (gaps := sorted(set(range(years[0], years[-1])) - set(years))):
                yield f"{table} runs from {years[0]} to {years[-1]}, but has no rows for {listed(gaps, 12)}."

    def unmatched_labels(self) -> Iterator[str]:
        rates = self._study.rates
        pairs = [(self._cases, "population")] if self._uses_population else []
        if rates and rates.standard == "input":
            pairs.append((self._cases, "standard"))
        pairs += [(table, "life_table") for table in ("patients", "exposure", "survival_times")]
        for ours, theirs in pairs:
            shared = set(self._labels(ours)) & set(self._labels(theirs)) - {"age", "year", "source"}
            for column in sorted(shared & {"sex"} if theirs == "life_table" else shared):
                own, other = self._distinct(ours, column), self._distinct(theirs, column)
                if other and (strange := [label for label in own if not matching(label, other)]):
                    spare = [label for label in other if not matching(label, own)]
                    yield (
                        f"{column}: {ours} has {listed(strange)}, which {theirs} lacks"
                        + (f"; only {theirs} has {listed(spare)}" if spare else "")
                        + f". If that is a matter of spelling, recode it under inputs.{ours}.values.{column}."
                    )
