"""What became of the data."""

from collections.abc import Iterator

from renalflow.publish.exhibits import Exhibit, Part, rows_of
from renalflow.publish.published import Published


def data(published: Published) -> Iterator[Part]:
    for title, table, columns, condition in (
        ("Total population", "population_totals", "measure year population", "true"),
        ("Cohort flow", "cohort_flow", "rule removed remaining", "true"),
        ("Patients whose payments count", "payment_flow", "rule removed remaining", "true"),
        ("Rows merged or mended", "history_changes", "rule count", "count IS DISTINCT FROM 0"),
        ("Data quality", "data_quality", "input rows_read rows_used rows_rejected rows_filtered rows_totals", "true"),
    ):
        rows = rows_of(published, table, condition).records
        yield Exhibit(title, table, rows, columns, minor=table in ("payment_flow", "history_changes"))
