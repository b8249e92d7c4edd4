"""A table's rejected rows by reason, and its codes with their counts."""

from collections.abc import Iterator
from pathlib import Path

from renalflow import sql
from renalflow.names import TOTAL, UNKNOWN
from renalflow.problems import listed, number_of
from renalflow.registry.diabetes import judge
from renalflow.registry.era_codes import UNRECOGNISED
from renalflow.registry.groups import CAUSES, DISEASES
from renalflow.registry.rules import lowered
from renalflow.study.registry.histories import Events, Registry

_EXAMPLES = 3
_MOST_CODES = 20
_MOST_DIAGNOSES = 200
_SEXES = ("male", "female", UNKNOWN, TOTAL)


def _with_counts(counts: dict[str, int]) -> str:
    return listed((f'"{code[:60]}" ({number:,})' for code, number in counts.items()), _MOST_CODES)


def rejected(connection: sql.Connection, path: Path) -> Iterator[tuple[str, str]]:
    """For each file and reason in a rejected.csv: the file, and a line with the count and the first lines."""
    rows = (
        f"read_csv({sql.file(path)}, header = true, all_varchar = true, delim = ',', quote = '\"', escape = '\"',"
        " hive_partitioning = false)"
    )
    connection.execute(f"CREATE OR REPLACE TEMPORARY TABLE rejected AS FROM {rows}")
    for file, column, reason, number, lines in connection.execute(
        f'SELECT file, "column", reason, count(*) AS n, min(line::BIGINT, {_EXAMPLES}) FROM rejected GROUP BY ALL'
        " ORDER BY file, n DESC, 2, 3"
    ).fetchall():
        more = ", ..." if number > _EXAMPLES else ""
        shown = f"{'lines' if number > 1 else 'line'} {listed(dict.fromkeys(lines))}{more}"
        text = f"{number_of(number, 'row')} rejected: {column or 'the row'} {reason} ({shown})"
        if reason.startswith("is not one of"):
            codes = connection.execute(
                'SELECT value, count(*) FROM rejected WHERE file = ? AND "column" = ? AND reason = ? GROUP BY 1'
                " ORDER BY 2 DESC, 1",
                [file, column, reason],
            ).fetchall()
            text += f". Unknown codes: {_with_counts(dict(codes))}"
        yield file, text


def _counts(connection: sql.Connection, rows: str, column: str, where: str = "true") -> dict[str, int]:
    if column not in sql.columns(connection, rows):
        return {}
    query = f"SELECT {column}, count(*) FROM {rows} WHERE {column} IS NOT NULL AND {where} GROUP BY 1"
    return dict(connection.execute(f"{query} ORDER BY 2 DESC, 1").fetchall())


def strange_sexes(connection: sql.Connection, table: str, rows: str) -> Iterator[str]:
    if strange := {code: n for code, n in _counts(connection, rows, "sex").items() if code not in _SEXES}:
        yield (
            f"{table}, sex: unknown codes, each kept as a stratum of its own: {_with_counts(strange)}. Say which is"
            f" male and which female under inputs.{table}.values.sex."
        )


def diabetes(connection: sql.Connection, rows: str) -> Iterator[str]:
    """With the free text, which a build's warning may not quote."""
    counts = _counts(connection, rows, "primary_disease")
    if taken := judge(counts).taken:
        shown = listed((f'"{label[:200]}" ({counts[label]:,})' for label in taken), _MOST_DIAGNOSES)
        yield f"primary diseases taken as diabetes (registry.diabetes): {shown}"


def ungrouped(connection: sql.Connection, rows: str, settings: Registry) -> Iterator[str]:
    """The values that are in none of the ERA's groups, which a build's warning may not quote."""
    for grouping in (DISEASES, CAUSES):
        counts, own = _counts(connection, rows, grouping.column), getattr(settings, f"{grouping.name}s")
        diabetic = [] if grouping is CAUSES else judge(counts).taken if settings.diabetes is None else settings.diabetes
        known = {
            label for (label, _), (group, _) in grouping.judge(connection, rows, own).items() if group != UNRECOGNISED
        }
        if left := {
            label: n for label, n in counts.items() if label not in known and label.lower() not in lowered(diabetic)
        }:
            yield f"values of {grouping.column} in no group ({grouping.setting}): {_with_counts(left)}"


def causes_of_death(connection: sql.Connection, rows: str, events: Events) -> Iterator[str]:
    """Every cause that has a rule is named, seen or not: a registry's own code for it would pass as ordinary."""
    if not (ordinary := _counts(connection, rows, "death_cause", f"death_cause <> '{UNKNOWN}'")):
        return
    for key, rule in (
        ("excluded_causes", "the patient is left out of death rates"),
        ("censored_causes", "the death is not counted in death rates"),
    ):
        named = lowered(getattr(events, key))
        seen = {cause: ordinary.pop(cause) for cause in list(ordinary) if cause.lower() in named}
        seen |= {cause: 0 for cause in named if cause not in lowered(list(seen))}
        if seen:
            yield f"causes of death for which {rule} (events.{key}): {_with_counts(seen)}"
    if ordinary:
        yield f"causes of death with no rule, counted as ordinary deaths: {_with_counts(ordinary)}"
