"""Disclosure control: everything published is read from the copy of the database that this module has been over."""

from renalflow import sql
from renalflow.publish.published import HIDDEN_CELLS
from renalflow.study.publish import Publish


def control(connection: sql.Connection, settings: Publish) -> None:
    """Set the cells that may not be published to NULL in the connection's database, and list them."""
    connection.execute(f"CREATE TABLE {HIDDEN_CELLS} (table_name VARCHAR, row_id BIGINT, column_name VARCHAR)")
    if settings.suppress_below > 1:
        raise NotImplementedError
