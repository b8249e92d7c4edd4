"""Content hashes of a database's tables. They hold however the file is copied, opened or compacted."""

from renalflow import sql
from renalflow.hashes import hash_value


def hash_table(connection: sql.Connection, table: str) -> tuple[int, str]:
    """The number of rows, and a SHA-256 of the columns' names and every digit of the rows, in whatever order."""
    columns = sql.columns(connection, table)
    cells = ", ".join(f"CAST({sql.name(column)} AS VARCHAR)" for column in columns)
    rows, digest = connection.execute(
        "SELECT count(*), sha256(array_to_string(list_sort(list(digest)), ''))"
        f" FROM (SELECT sha256(to_json([{cells}])) AS digest FROM {table})"
    ).fetchall()[0]
    return rows, hash_value([columns, digest])
