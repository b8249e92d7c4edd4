"""The input tables as the SQL expects them: every declared column there, and each row's date called `day`."""

from collections.abc import Mapping

from renalflow import sql
from renalflow.catalog.inputs import INPUTS
from renalflow.names import AGE_PARTS, PLACE, UNKNOWN
from renalflow.registry.rules import Rules

DAY = {
    "treatments": "start_date",
    "transplants": "transplant_date",
    "waiting_list": "listed_date",
    "admissions": "admission_date",
    "claims": "service_date",
    "payers": "start_date",
}

_ABSENT = {"date": "NULL::DATE", "number": "NULL::DOUBLE", "choice": "NULL::VARCHAR"}
_NO_TRAITS = ("patient_number", "source_rank", "source", "death_cause", "age", "year", *PLACE, *AGE_PARTS)


def bind_input(rules: Rules, table: str, source: str | None) -> None:
    """A table that the study lacks has no rows."""
    given = sql.columns(rules.connection, source) if source else []
    selected = [
        f"{field.name if field.name in given else _ABSENT.get(field.kind, sql.text(UNKNOWN))}"
        f" AS {'day' if field.name == DAY.get(table) else field.name}"
        for field in INPUTS[table].fields
    ]
    for name in (field.known_to for field in INPUTS[table].fields if field.partial):
        selected.append(f"nullif({name if name in given else 'NULL::VARCHAR'}, '{UNKNOWN}') AS {name}")
    rows = source or "(SELECT '' AS source_file, 0 AS source_line WHERE false)"
    rules.bind(table, f"(SELECT {', '.join([*selected, *PLACE])} FROM {rows})")


def _labels(given: list[str]) -> dict[str, str]:
    """The labels of patients, each with the column that has its text."""
    patients = INPUTS["patients"]
    lenient = {field.as_written: field.name for field in patients.fields if field.lenient}
    others = [*_NO_TRAITS, *(field.known_to for field in patients.fields if field.partial)]
    others += [field.in_detail for field in patients.fields if field.detailed]
    return {lenient.get(n, n): n for n in given if patients.field(n).kind == "label" and n not in others}


def gather_traits(rules: Rules, sources: Mapping[str, str], diabetes: list[str]) -> list[str]:
    """Make the table `traits`: each patient's labels, from the most specific source. Return their names.

    A label that the transplants also have, such as race, is drawn from their rows too.
    """
    columns = {table: sql.columns(rules.connection, rows) for table, rows in sources.items()}
    labels = _labels(columns["patients"])
    names = list(labels)
    reports = []
    for table, given in columns.items():
        held = labels if table == "patients" else {name: name for name in names if name in given}
        if shared := [f"given.{sql.name(column)} AS {sql.name(name)}" for name, column in held.items()]:
            source = "given.source" if "source" in given else sql.text(UNKNOWN)
            reports.append(
                f"SELECT aliases.patient_number, sources.source_rank, {', '.join(shared)} FROM {sources[table]} AS"
                f" given JOIN aliases USING (patient_id) JOIN sources ON sources.source = {source}"
            )
    chosen = [f"most_specific(coalesce(given.{n}, '{UNKNOWN}'), source_rank) AS {n}" for n in map(sql.name, names)]
    rules.connection.execute(
        f"CREATE TEMPORARY TABLE traits AS SELECT {', '.join(['patient_number', *chosen])}"
        f" FROM ({' UNION ALL BY NAME '.join(reports) or 'SELECT patient_number FROM people'}) AS given"
        " WHERE patient_number IN (SELECT patient_number FROM people) GROUP BY patient_number"
    )
    if "primary_disease" in names and "diabetes" not in names:
        is_diabetes = f"primary_disease IN ({', '.join(['NULL', *map(sql.text, diabetes)])})"
        rules.connection.execute(
            f"CREATE OR REPLACE TEMPORARY TABLE traits AS SELECT *, CASE WHEN {is_diabetes} THEN 'yes'"
            f" WHEN primary_disease = '{UNKNOWN}' THEN '{UNKNOWN}' ELSE 'no' END AS diabetes FROM traits"
        )
        names.append("diabetes")
    return names
