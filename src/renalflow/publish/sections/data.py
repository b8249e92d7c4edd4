"""What became of the data."""

from collections.abc import Iterator

from renalflow.publish.exhibits import Exhibit, Part, rows_of
from renalflow.publish.published import Published


def data(published: Published) -> Iterator[Part]:
    for title, table, columns in (
        ("Total population", "population_totals", "measure year population"),
        ("Cohort flow", "cohort_flow", "rule removed remaining"),
        ("Patients whose payments count", "payment_flow", "rule removed remaining"),
        ("Rows merged or mended", "history_changes", "rule count"),
        ("Data quality", "data_quality", "input rows_read rows_used rows_rejected rows_filtered rows_totals"),
    ):
        yield Exhibit(
            title, table, rows_of(published, table).records, columns, minor=table in ("payment_flow", "history_changes")
        )
