"""Disclosure control: everything published is read from the copy of the database that this module has been over."""

from renalflow import sql
from renalflow.catalog.tables import TABLES
from renalflow.publish.published import HIDDEN_CELLS
from renalflow.study.publish import Publish

_COUNTS = ("patients", "cases", "deaths", "events", "observed", "at_risk", "removed", "count")
_PASSED_OVER = ("caseload", "steady_state", "prevention", "survival_curves")


def control(connection: sql.Connection, settings: Publish) -> None:
    """Set the cells that may not be published to NULL in the connection's database, and list them."""
    connection.execute(f"CREATE TABLE {HIDDEN_CELLS} (table_name VARCHAR, row_id BIGINT, column_name VARCHAR)")
    stored = connection.execute("SELECT table_name FROM duckdb_tables() WHERE schema_name = 'main'").fetchall()
    for name, table in TABLES.items():
        values = [column.name for column in table.columns if column.role == "value"]
        small = " OR ".join(f"{c} > 0 AND {c} < {settings.suppress_below}" for c in values if c in _COUNTS)
        if (name,) not in stored or not small or name.startswith(_PASSED_OVER):
            continue
        for column in values:
            connection.execute(
                f"INSERT INTO {HIDDEN_CELLS} SELECT '{name}', rowid, '{column}' FROM {name} "
                f"WHERE ({small}) AND {sql.name(column)} IS NOT NULL"
            )
        connection.execute(f"UPDATE {name} SET {', '.join(f'{sql.name(c)} = NULL' for c in values)} WHERE {small}")
