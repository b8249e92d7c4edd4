"""What is wrong with rows of survival times that only their other rows show: a patient's intervals, and the weights."""

from renalflow import sql
from renalflow.catalog.inputs import MOST_PATIENTS
from renalflow.fault_list import refuse
from renalflow.intake.rows import FAULT, PART
from renalflow.methods.ties import TOLERANCE
from renalflow.problems import InputError, caution

_SETTING = "inputs.survival_times"
_PATIENT = "PARTITION BY lower(cohort), patient_id"
_IN_ORDER = f"{_PATIENT} ORDER BY coalesce(entry, 0), time, rowid"
_EARLIER = f"{_IN_ORDER} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING"
_SOUND = f"{FAULT} IS NULL AND patient_id IS NOT NULL"


def _reject(connection: sql.Connection, broken: str, column: str, reason: str, among: str = _SOUND) -> None:
    """`broken` is SQL over the rows `among`, and may have windows."""
    cell = "''" if column == "patient_id" else f"regexp_replace(coalesce({column}::VARCHAR, ''), '\\.0$', '')"
    fault = f"{{'column': '{column}', 'cell': {cell}, 'reason': {sql.text(reason)}, 'name': ''}}"
    connection.execute(
        f"UPDATE staged SET {FAULT} = {fault} WHERE {FAULT} IS NULL AND rowid IN"
        f" (SELECT number FROM (SELECT rowid AS number, {broken} AS broken FROM staged WHERE {among}) WHERE broken)"
    )


def _repeating(connection: sql.Connection, condition: str, order: str) -> int:
    """How many rows that are not their patient's first meet the condition."""
    later = f"FROM staged WHERE patient_id IS NOT NULL QUALIFY row_number() OVER ({_PATIENT} ORDER BY {order}) > 1"
    return sql.count(connection, f"({later}) WHERE {condition}")


def _reject_intervals(connection: sql.Connection, columns: list[str]) -> None:
    """A patient stays only if all their time up to the event can be used, or the others' risk would be overstated."""
    sooner = f"coalesce(entry, 0) + {TOLERANCE} * greatest(time, 1)"
    _reject(connection, "patient_id IS NULL", "patient_id", "has no value, so the row has no patient", "true")
    after_event = f"min(time) FILTER (event = 1) OVER ({_EARLIER}) <= {sooner}"
    _reject(connection, after_event, "entry", "starts a row after the patient's event")
    overlaps = f"max(time) OVER ({_EARLIER}) > {sooner}"
    _reject(connection, overlaps, "entry", "is before the end of another row of the patient, so that they overlap")
    if "frequency_weight" in columns:
        differs = f"frequency_weight <> first(frequency_weight) OVER ({_IN_ORDER})"
        _reject(connection, differs, "frequency_weight", "differs from that in the patient's first row")
    harmless = f"coalesce(time = entry AND event = 0 OR contains({FAULT}.reason, 'after the patient''s event'), false)"
    spoilt = f"bool_or({FAULT} IS NOT NULL AND NOT {harmless}) OVER ({_PATIENT})"
    _reject(connection, spoilt, "patient_id", "has another row that is rejected", "patient_id IS NOT NULL")


def _warn_without_identifier(connection: sql.Connection) -> None:
    before = f"OVER (PARTITION BY {PART}, source_file ORDER BY source_line)"
    continuing = f"(FROM staged QUALIFY entry > 0 AND entry = lag(time) {before} AND lag(event) {before} = 0)"
    if sql.count(connection, continuing) > max(sql.count(connection, "staged WHERE entry > 0") / 2, 1):
        caution(
            "survival_times: rows start where the one before ends, as a patient's start-stop rows do, but nothing says"
            " whose they are. Each counts as a patient, so the numbers of patients and of the censored are too high."
            f" Name the identifier, as in columns: {{patient_id: THEIR_NAME}} under {_SETTING}."
        )


def _check_intervals(connection: sql.Connection, columns: list[str]) -> None:
    """Afterwards, rows that share a cohort and a patient_id are intervals of one follow-up."""
    identified, late = "patient_id" in columns, "entry" in columns
    split = identified and late and _repeating(connection, "entry > 0", "entry")
    if late and not identified:
        _warn_without_identifier(connection)
    if identified and not split and _repeating(connection, "true", "rowid"):
        caution(
            "survival_times: an identifier has several rows in one cohort, and they all start at 0, so each counts as a"
            " patient. If they are intervals of one follow-up, name the column in which they start, as in columns:"
            f" {{entry: THEIR_NAME}} under {_SETTING}. If they are separate, add the identifier to `ignore` there."
        )
        connection.execute(f"UPDATE staged SET patient_id = NULL WHERE {FAULT} IS NULL")
    if late and "outcome_time" in columns:
        first = f"row_number() OVER ({_IN_ORDER}) = 1" if split else "true"
        too_late = f"entry > {TOLERANCE} AND outcome_time <= entry AND {first}"
        _reject(connection, too_late, "entry", "is not before the outcome", "true")
    if split:
        _reject_intervals(connection, columns)


def _check_weights(connection: sql.Connection, most_rejected: float) -> None:
    fractions = connection.execute(
        "SELECT source_file, source_line FROM staged WHERE frequency_weight <> round(frequency_weight)"
        " ORDER BY ALL LIMIT 1"
    ).fetchall()
    for file, line in fractions:
        raise InputError(
            f"{file}, line {line}, frequency_weight: this is not a whole number of patients. Sampling and"
            " inverse-probability weights cannot be used, since their errors are not those of counts. For unweighted"
            f" results, name the column under {_SETTING}.ignore instead.",
            _SETTING,
        )
    weight = "greatest(coalesce(frequency_weight, 1), 0)"
    patients, rejected = connection.execute(
        f"SELECT sum({weight}), coalesce(sum({weight}) FILTER ({FAULT} IS NOT NULL), 0) FROM staged"
    ).fetchall()[0]
    if not 0 < patients <= MOST_PATIENTS:
        raise InputError(
            f"the rows stand for {patients:,.0f} patients, and from 1 to {MOST_PATIENTS:,} can be analysed. Check the"
            " column that gives frequency_weight.",
            _SETTING,
        )
    faulty = f"staged WHERE {FAULT} IS NOT NULL"
    few_rows = sql.count(connection, faulty) <= most_rejected * sql.count(connection, "staged")
    if few_rows and rejected > most_rejected * patients:
        file, line, fault = connection.execute(
            f"SELECT source_file, source_line, {FAULT} FROM {faulty} ORDER BY {weight} DESC, 1, 2 LIMIT 1"
        ).fetchall()[0]
        refuse(
            InputError(
                f"{file}, line {line}: {fault['column'] or 'the row'} {fault['reason']}. The rows that cannot be used"
                f" stand for {rejected / patients:.1%} of the patients, which is over the limit of"
                f" {most_rejected * 100:g}%. Mend them, or raise max_rejected."
            )
        )


def check_times(connection: sql.Connection, most_rejected: float) -> None:
    """Give the faulty rows of `staged` their faults."""
    columns = sql.columns(connection, "staged")
    _check_intervals(connection, columns)
    if "frequency_weight" in columns:
        _check_weights(connection, most_rejected)
