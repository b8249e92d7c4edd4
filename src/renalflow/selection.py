"""Choosing a table's rows by labels as people write them."""

from collections.abc import Iterable, Mapping

from renalflow import sql
from renalflow.names import TOTAL, column_name
from renalflow.problems import InputError, suggest


def pairs(keys: Iterable[str]) -> dict[str, str]:
    """Arguments of the form key=value."""
    found = {}
    for key in keys:
        name, equals, value = key.partition("=")
        if not equals:
            raise InputError(f'"{key}" is not of the form key=value, as in age=10-19.')
        found[name] = value
    return found


def conditions(
    connection: sql.Connection, table: str, rows: str, labels: Mapping[str, str], setting: str | None = None
) -> dict[str, str]:
    """SQL for each label, by column of the table expression `rows`. The value `all`, or none, also stands for NULL."""
    columns = {column_name(name): name for name in sql.columns(connection, rows)}
    found = {}
    for name, value in labels.items():
        if (stored := columns.get(column_name(name))) is None:
            raise InputError(f'{table} has no column "{name}". {suggest(name, columns.values())}', setting)
        column, text = sql.name(stored), sql.text(value.replace("\u2013", "-"))
        condition = (
            f"(lower({column}::VARCHAR) IN (lower({text}), lower({sql.text(value)})) OR typeof({column}) = 'DOUBLE'"
            f" AND TRY_CAST({column} AS DOUBLE) = TRY_CAST({text} AS DOUBLE)"
        )
        condition += f" OR {column} IS NULL)" if value.lower() in ("", TOTAL) else ")"
        if not sql.count(connection, f"{rows} WHERE {condition}"):
            labelled = (
                f"SELECT coalesce({column}::VARCHAR, '{TOTAL}') AS label, row_number() OVER () AS place FROM {rows}"
            )
            choices = connection.execute(f"SELECT label FROM ({labelled}) GROUP BY 1 ORDER BY min(place) LIMIT 1000")
            raise InputError(
                f'{table} has no {stored} "{value}". {suggest(value, [row[0] for row in choices.fetchall()])}', setting
            )
        found[stored] = condition
    return found


def address_of(labels: Mapping[str, object]) -> str:
    """A row's keys as `explain` takes them; one that is NULL is left out."""
    return ", ".join(
        f"{name}={value:.15g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in labels.items()
        if value is not None
    )
