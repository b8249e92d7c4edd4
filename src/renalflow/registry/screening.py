"""Rows that disagree with another table: for nobody, or dated outside the patient's life."""

from collections.abc import Mapping
from pathlib import Path

from renalflow import sql
from renalflow.fault_list import refuse
from renalflow.intake.rejects import write_rejects
from renalflow.problems import InputError, caution, listed, number_of
from renalflow.registry.rules import Rules
from renalflow.registry.tables import DAY
from renalflow.rows import Record

_REASONS = {
    "nobody": "is not in patients",
    "patient_rejected": "is of a patient whose own row was rejected",
    "before_birth": "is before the patient's birth",
    "after_death": "is after the patient's death",
    "impossible": "has a birth after the first service, or a death or last_seen_date before it, given all their rows",
}
_MOST_SHOWN = 5


def _faults(table: str) -> str:
    """A claim may be for a service that ran past the death, so it is only outside follow-up."""
    if table == "patients":
        return (
            "SELECT source_file, source_line, given.patient_id, NULL::DATE AS day, 'impossible' AS fault"
            " FROM patient_rows AS given JOIN judged USING (patient_number) WHERE excluded_by = 'impossible_dates'"
        )
    fault = "replace(fault, 'after_death', 'filtered')" if table == "claims" else "fault"
    return f"SELECT * REPLACE ({fault} AS fault) FROM unused({table}, {table != 'payers'})"


def screen(rules: Rules, read: Mapping[str, Record], most: float, path: Path, shown: str) -> dict[str, Record]:
    """List the rejected rows at `path`, and return each table's counts. `read` holds those from reading it.

    The rows of a rejected patient follow from that one fault, so they do not count towards the limit `most`.
    """
    tables = [table for table in ("patients", *DAY) if table in read]
    reason = f"CASE fault {' '.join(f'WHEN {sql.text(key)} THEN {sql.text(why)}' for key, why in _REASONS.items())} END"
    dated = "fault IN ('before_birth', 'after_death')"
    place = "CASE WHEN fault <> 'filtered' THEN {source_file: source_file, source_line: source_line, cell: cell} END"
    parts = [
        f"SELECT '{table}' AS input, source_file, source_line, fault, {reason} AS reason,"
        f" CASE WHEN {dated} THEN '{DAY.get(table)}' ELSE 'patient_id' END AS name,"
        f" CASE WHEN {dated} THEN day::VARCHAR ELSE patient_id END AS cell FROM ({_faults(table)})"
        for table in tables
    ]
    with rules.joins_as_written():
        rules.connection.execute(  # filtered rows may be most of a table, so only their number is kept
            f"CREATE TEMPORARY TABLE faults AS SELECT input, fault, name, reason, {place} AS place, count(*) AS n"
            f" FROM ({' UNION ALL '.join(parts)}) GROUP BY ALL"
        )
    rejected = (
        "SELECT place.source_file, place.source_line, name, place.cell, reason"
        " FROM (SELECT *, unnest(range(n)) FROM faults WHERE fault <> 'filtered')"
    )
    path.unlink(missing_ok=True)
    rules.gather("faults")
    if rules.is_shard:
        return {}
    if sql.count(rules.connection, f"({rejected})"):
        write_rejects(rules.connection, f"{rejected} ORDER BY ALL", path)

    fates = {}
    for table in tables:
        found = rules.records(
            f"SELECT fault, name, reason, sum(n) AS n FROM faults WHERE input = '{table}' GROUP BY ALL ORDER BY ALL"
        )
        refused = [row for row in found if row["reason"]]
        number = sum(row["n"] for row in refused)
        fates[table] = {"rows_rejected": number, "rows_filtered": sum(row["n"] for row in found) - number}
        own = read[table]["rows_rejected"] + sum(row["n"] for row in refused if row["fault"] != "patient_rejected")
        rows = read[table]["rows_read"] - read[table]["rows_filtered"]
        if own > max(most * rows, read[table]["rows_rejected"]):
            examples = (
                f"{rejected} WHERE input = '{table}' AND fault <> 'patient_rejected' ORDER BY ALL LIMIT {_MOST_SHOWN}"
            )
            lines = [
                '{source_file}, line {source_line}, {name}: "{cell}" {reason}.'.format(**row)
                for row in rules.records(examples)
            ]
            refuse(
                InputError(
                    "\n".join(lines)
                    + f"\n{own:,} of the {rows:,} rows of {table} cannot be used, which is over the limit of"
                    f" {most * 100:g}%. See {shown}. Mend them, or raise max_rejected."
                )
            )
        if refused:
            why = listed(f"{row['name']} {row['reason']} ({row['n']:,})" for row in refused)
            caution(f"{table}: rejected {number_of(number, 'row')} against the other tables: {why}. See {shown}.")
    return fates
