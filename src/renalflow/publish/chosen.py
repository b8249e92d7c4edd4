"""The result tables that go into the CSV files and the workbook."""

from renalflow.publish.chapters import SECTIONS
from renalflow.publish.csv_files import result_tables
from renalflow.publish.exhibits import Exhibit
from renalflow.publish.left_out import worth_showing
from renalflow.publish.published import Published


def chosen_tables(published: Published) -> list[str]:
    """As `publish.tables` asks. The exhibits are worked out anew, since the study may have no report."""
    tables = result_tables(published)
    if published.setting("publish.tables") != "report":
        return tables
    parts = (part for section in SECTIONS.values() for part in worth_showing(section(published)))
    shown = {part.table for part in parts if isinstance(part, Exhibit)}
    return [table for table in tables if table in shown]
