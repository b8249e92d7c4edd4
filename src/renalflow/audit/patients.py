"""The patients behind one cell, as a node of its tree."""

from renalflow import sql
from renalflow.audit.links import Link
from renalflow.audit.snapshot import Snapshot
from renalflow.methods.base import DAYS_PER_YEAR
from renalflow.rows import Record

MEMBERS = "memory.main.members"
SURVIVAL_TIMES = "follow_up"

_MOST_NAMED = 1000


def _at_time(table: str, column: str, days: str) -> str:
    """SQL for the reason, if any, why a patient of the cohort is not among those counted at the row's time."""
    years = f"{days} / {DAYS_PER_YEAR}::DOUBLE"
    earlier = (
        f"WHEN {years} < o.time THEN 'their time ends before this one'"
        f" WHEN t.entry > 0 AND t.entry / {DAYS_PER_YEAR}::DOUBLE >= o.time THEN 'not yet in the registry at this time'"
    )
    if column == "at_risk":
        return f"CASE {earlier} END"
    if table == "survival_curves":
        other = "t.event = 0 THEN 'censored'" if column == "events" else "t.event = 1 THEN 'an event'"
        return f"CASE {earlier} WHEN {years} > o.time THEN 'still at risk after this time' WHEN {other} END"
    return "NULL"


def followed_in(snapshot: Snapshot, table: str, column: str, row: Record, link: Link, ours: str) -> bool:
    """Make MEMBERS for a cell that `link` joins to the survival times. False if the patients are not at hand."""
    shared = (name for name in snapshot.keys(table) if name != "age" and name in snapshot.columns(link.table))
    cell = {name: row[name] for name in shared if f"o.{sql.name(name)}" in link.condition}
    if not (found := snapshot.patients(link.table, cell)):
        return False
    connection, members = found
    competing = "outcome_time" in link.columns
    days, events = (
        ("t.outcome_time", "") if competing else ("t.time", ", t.event AS events")  # no one outcome is the event
    )
    at_time = _at_time(table, column, days) if "time" in snapshot.keys(table) else "NULL"
    connection.execute(
        f"CREATE OR REPLACE TABLE {MEMBERS} AS SELECT t.patient_number, {days} AS days{events},"
        f" coalesce(t.left_out_by, {at_time}) AS left_out_by FROM ({members}) AS t JOIN {ours} AS o ON {link.condition}"
    )
    return True


def listed_members(snapshot: Snapshot, everyone: bool) -> Record:
    """Those of MEMBERS who count, with their sums, and the others by rule. Without `everyone`, long lists are cut.

    One who counts in any piece of the cell, such as one of its years, is not also listed as left out.
    """
    columns = sql.columns(snapshot.connection, MEMBERS)
    numbers = [name for name in ("days", "events") if name in columns]
    sums = "".join(f", coalesce(sum({name}), 0)::BIGINT AS {name}" for name in numbers)
    counted = f"(FROM {MEMBERS} WHERE left_out_by IS NULL)"
    others = f"(SELECT DISTINCT patient_number, left_out_by FROM {MEMBERS} ANTI JOIN {counted} USING (patient_number))"
    remark = ", max(remark) AS remark" if "remark" in columns else ""
    first = "true" if everyone else f"row_number() OVER (PARTITION BY rule ORDER BY patient_number) <= {_MOST_NAMED}"

    def named(rows: str) -> list[Record]:
        return snapshot.records(
            f"SELECT patient_id, given.* EXCLUDE (patient_number) FROM ({rows}) AS given"
            f" JOIN {snapshot.rows('people')} USING (patient_number) ORDER BY ALL"
        )

    each = f"SELECT patient_number{sums}{remark} FROM {counted} GROUP BY 1"
    if not everyone:
        each += f" ORDER BY {'max(remark) IS NULL, ' if remark else ''}patient_number LIMIT {_MOST_NAMED}"
    rules = f"SELECT left_out_by, count(*) FROM {others} GROUP BY 1 ORDER BY 1"
    return {
        "total": snapshot.records(f"SELECT count(DISTINCT patient_number) AS patients{sums} FROM {counted}")[0],
        "counted": [{name: value for name, value in row.items() if value is not None} for row in named(each)],
        "rules": dict(snapshot.connection.execute(rules).fetchall()),
        "left_out": named(
            f"SELECT patient_number, left_out_by AS rule FROM {others}" + ("" if everyone else f" QUALIFY {first}")
        ),
    }
