"""The patients behind the cells of the registry's tables, by rerunning a finished step's own SQL."""

from pathlib import Path

from renalflow import sql


def members(connection: sql.Connection, folder: Path, table: str) -> str | None:
    """SQL for the table's patients, on `connection`, in which it may make temporary views."""
    return None
