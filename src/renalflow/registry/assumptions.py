"""Saying what the histories assumed: the rules that applied, and the columns and cells that were not used."""

from collections.abc import Mapping

from renalflow import sql
from renalflow.catalog.fields import Field
from renalflow.catalog.inputs import INPUTS
from renalflow.intake.codes import is_missing
from renalflow.problems import caution, listed, number_of
from renalflow.registry.rules import Rules

_FLAT = {"treatments": ("modality", "facility"), "transplants": ("transplant_date", "donor", "failure_date")}
"""The columns of patients that serve in place of each table."""
_MOST_WORDS = 50
"""A column with more unread spellings than this is free text, which a warning must not repeat."""


def _report_unread(rules: Rules, table: str, rows: str, field: Field) -> None:
    unread = [
        row
        for row in rules.records(
            f"SELECT {field.as_written} AS cell, count(*) AS n, min((source_file, source_line)) AS place FROM {rows}"
            f" WHERE {field.name} IS NULL GROUP BY 1 ORDER BY n DESC, cell"
        )
        if not is_missing(row["cell"])
    ]
    if not unread:
        return
    file, line = min(row["place"] for row in unread)
    fault = f"is not {'an age in years' if field.kind == 'number' else f'a {field.kind}'}"
    remedy = (
        f"set inputs.{table}.date_format"
        if field.kind == "date"
        else f"recode them under inputs.{table}.values.{field.name}"
    )
    if field.choices:
        fault = f"is not one of {', '.join(field.choices)}"
        if len(unread) <= _MOST_WORDS and not any(char.isdigit() for row in unread for char in row["cell"][4:]):
            fault += ": " + listed(f'"{row["cell"][:40]}"' for row in unread)
    caution(
        f"{table}: in {number_of(sum(row['n'] for row in unread), 'row')}, {field.name} is taken as blank, since it"
        f" {fault}. The first is {file}, line {line}. Fix the cells, or {remedy}."
    )


def report(rules: Rules, sources: Mapping[str, str]) -> None:
    """`sources` has the rows of each input table, of all patients."""
    given = {table: sql.columns(rules.connection, rows) for table, rows in sources.items()}
    unused: set[tuple[str, str]] = set()
    for table in (table for table in _FLAT if table in sources):
        if names := [name for name in _FLAT[table] if name in given["patients"]]:
            unused |= {("patients", name) for name in names}
            caution(
                f"patients: {listed(names)} {'are' if names[1:] else 'is'} not used in the histories, since there is a"
                f" table {table}. Results by such a column still go by its text in patients; to stop that, add it to"
                " inputs.patients.ignore."
            )
    for table, rows in sources.items():
        for field in INPUTS[table].fields:
            if field.lenient and field.as_written in given[table] and (table, field.name) not in unused:
                _report_unread(rules, table, rows, field)
    for row in rules.records("FROM history_changes WHERE count > 0 AND advice IS NOT NULL ORDER BY rule"):
        caution(f"In the patients' histories, {row['rule']}: {number_of(row['count'], row['noun'])}. {row['advice']}")
