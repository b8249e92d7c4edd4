"""One patient's history, from their raw rows to the cells that they count in, as plain data."""

import csv
from collections.abc import Iterator

from renalflow import sql
from renalflow.audit.snapshot import ID, Snapshot
from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.schema import PATIENT
from renalflow.catalog.tables import TABLES, written_by
from renalflow.intake.read import LEFT_OUT
from renalflow.intake.rejects import inert
from renalflow.names import AGE_PARTS, SOURCE, UNKNOWN
from renalflow.problems import InputError
from renalflow.registry import histories
from renalflow.rows import Record, Rows

_STEP = "build_histories"
_EXCLUDED = {
    "minimal_data": "no table gives a first service",
    "impossible_dates": "their dates are impossible, given all their rows",
    "after_follow_up": "their first service is after the end of follow-up",
    "entry_after_end": "their entry_date is after their death or the end of their follow-up",
    "filtered": "their row of patients is filtered by inputs.patients.where",
    "patient_rejected": "their row of patients was rejected",
    None: "they have no row in patients",
}


def _rejections(snapshot: Snapshot, task: str) -> Iterator[Record]:
    folder = snapshot.folder(task)
    if folder and (folder / "rejected.csv").is_file():
        with (folder / "rejected.csv").open(encoding="utf-8", newline="") as file:
            yield from csv.DictReader(file)


def _as_given(table: str, row: Record) -> Record:
    """A row's cells, without what reading added to them."""
    cells = {key: value for key, value in row.items() if key not in (*SOURCE, *AGE_PARTS)}
    for field in INPUTS[table].fields:
        if field.lenient and (text := cells.pop(field.as_written, UNKNOWN)) != UNKNOWN and cells[field.name] is None:
            cells[field.name] = f'"{text}" (not read)'
        if field.detailed and (detail := cells.pop(field.in_detail, UNKNOWN)) != UNKNOWN:
            cells[field.name] += f" ({detail})"
        if field.partial and (unit := cells.pop(field.known_to, UNKNOWN)) != UNKNOWN:
            cells[field.name] = {"year": f"{cells[field.name]:%Y}", "month": f"{cells[field.name]:%Y-%m}"}.get(unit)
    return cells


def _raw_rows(snapshot: Snapshot, identifiers: list[str]) -> dict[str, list[Record]]:
    """By input table. A row rejected on reading has no values."""
    theirs, listed = set(map(inert, identifiers)), ", ".join(map(sql.text, identifiers))

    def fault(row: Record) -> str:
        return " ".join(filter(None, [row["column"], row["value"] and f'"{row["value"]}"', row["reason"]]))

    screened = {(row["file"], int(row["line"])): fault(row) for row in _rejections(snapshot, _STEP)}
    found = {}
    for name in (name for name in histories.TABLES if f"inputs.{name}" in snapshot.writers):
        table = f"inputs.{name}"
        either = " OR ".join(
            f"{key} IN ({listed})" for key in ("patient_id", "same_as") if key in snapshot.columns(table)
        )
        rows = [
            {
                "file": row["source_file"],
                "line": row["source_line"],
                "values": _as_given(name, row),
                "rejected": screened.get((inert(row["source_file"]), row["source_line"])),
            }
            for row in snapshot.records(f"SELECT * EXCLUDE ({ID}) FROM {snapshot.rows(table)} WHERE {either}")
        ]
        rows += [
            {"file": row["file"], "line": int(row["line"]), "values": {}, "rejected": fault(row)}
            for row in _rejections(snapshot, snapshot.writers[table])
            if row.get("patient_id") in theirs
        ]
        if rows:
            found[name] = sorted(rows, key=lambda row: (row["file"], row["line"]))
    return found


def _counted_from_patients(snapshot: Snapshot) -> Iterator[str]:
    for name, table in TABLES.items():
        parents = (parent for column in table.columns for way in column.derivations for parent in way.parents)
        if name in snapshot.writers and table.step != _STEP and any(PATIENT in parent.on for parent in parents):
            yield name


def _results(snapshot: Snapshot, number: int) -> dict[str, Record]:
    found = {}
    for table in _counted_from_patients(snapshot):
        if members := snapshot.patients(table, {"patient_number": number, "phase": None}):
            query = (
                f"SELECT * EXCLUDE (patient_number) FROM ({members[1]}) WHERE patient_number = {number} ORDER BY ALL"
            )
            rows = [
                {name: value for name, value in row.items() if value is not None and name not in AGE_PARTS}
                for row in Rows.query(table, members[0], query)
            ]
            found[table] = {
                "counted": [row for row in rows if "left_out_by" not in row],
                "left_out": [row for row in rows if "left_out_by" in row],
            }
    return found


def _check_at_hand(snapshot: Snapshot) -> None:
    study = snapshot.results.paths.name
    if "people" not in snapshot.writers:
        raise InputError(f"{study} has no patients' histories, since it has no input table patients.")
    if not all(snapshot.rows(table) for table in snapshot.read_for("people") if table not in snapshot.results.tables):
        raise InputError(
            "A patient's history needs this build's intermediate files, which are not at hand: the database holds only"
            f" aggregates. If you hold the raw data, make them again with: renalflow run {study}"
        )


def history(snapshot: Snapshot, identifier: str) -> Record:
    """`identifier` is any of the patient's."""
    _check_at_hand(snapshot)
    asked, aliases = sql.text(identifier.strip()), snapshot.rows("aliases")
    known = snapshot.records(
        f"FROM {aliases} WHERE patient_number = (SELECT patient_number FROM {aliases} WHERE patient_id = {asked})"
        " ORDER BY patient_id"
    )
    identifiers = [row["patient_id"] for row in known] or [identifier.strip()]
    found: Record = {"identifiers": identifiers, "excluded": None, "raw": _raw_rows(snapshot, identifiers)}
    if not known:
        left_out = snapshot.results.paths.intermediate / snapshot.writers["inputs.patients"] / LEFT_OUT
        fates = snapshot.records(f"FROM {sql.parquet(left_out)} WHERE patient_id = {asked}")
        if not fates and not found["raw"]:
            raise InputError(
                f'No row of {snapshot.results.paths.name} has the identifier "{identifier}". Give it as the raw files'
                " do, with its capitals and leading zeros."
            )
        return found | {"excluded": _EXCLUDED[fates[0]["fate"] if fates else None]}
    if known[0]["excluded_by"]:
        return found | {"excluded": _EXCLUDED[known[0]["excluded_by"]]}

    number = known[0]["patient_number"]
    made = {
        table.name: snapshot.records(
            f"SELECT * EXCLUDE (patient_number, {ID}) FROM {snapshot.rows(table.name)} WHERE patient_number = {number}"
            f" ORDER BY {ID}"
        )
        for table in written_by(_STEP)
        if table.confidential and table.name != "aliases"
    }
    facts = made.pop("people")[0] | made.pop("traits")[0]
    return found | {"facts": facts, "history": made, "results": _results(snapshot, number)}
